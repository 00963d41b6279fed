"""The console's page in real headless Chromium, against real nodes."""

import itertools
import re
import time
from functools import partial

import cv2
import numpy as np
import pytest
from console.test_page import GAMEPAD
from nodes.test_finder_node import detections
from nodes.test_supervisor_node import PATIENT, Vehicle
from nodes.test_tracker_node import SCENE

from tools.processes import free_port
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.messages.target import box_fields, header_fields, nanoseconds, vector_from
from uvms_vision.mission.state import Cause, Mode

LONG = 600.0
CONSOLE = {"port": 0, "max_delay": LONG, "patience": LONG}

# Headless Chromium has no gamepad and no tab to hide behind, so these stand in for the two.
UNPLUG = "() => { pad = null; dispatchEvent(new Event('gamepaddisconnected')); }"
CLEAR = "new Promise((done) => setTimeout(done, 300)).then(() => clear_stop.click())"
# "Not this" goes grey if the tracker loses hold, so the choice and the click are made at one moment.
LET_GO = """(isFalse) => {
  const [reject, release] = ["reject", "release"].map((id) => document.getElementById(id));
  (isFalse && !reject.disabled ? reject : release).click();
}"""
HIDE = """(hidden) => {
  Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
  document.dispatchEvent(new Event("visibilitychange"));
}"""


@pytest.fixture
def open_page(ros, browser):
    """A function that opens the console. No page may raise an error, or ask any other server for anything."""
    problems, pages = [], []

    def open_page(width=1366, height=768):
        (address,) = ros.until(lambda: re.findall(r"http://\S+", ros.log("console")))
        pages.append(page := browser.new_page(viewport={"width": width, "height": height}))
        page.set_default_timeout(120_000)
        page.on("pageerror", problems.append)
        page.on("request", lambda request: request.url.startswith(address) or problems.append(request.url))
        page.goto(address)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not problems


def shows(ros, page, selector, text, meanwhile=None):
    try:
        ros.until(lambda: text in page.text_content(selector), meanwhile, timeout=LONG / 5)
    except AssertionError:
        print("The page says:", *page.inner_text("body").split())
        raise


def on_screen(page, x, y, eye="left"):
    """Where a pixel of a 640x480 image is."""
    area = page.locator(f"#{eye} canvas").bounding_box()
    scale = min(area["width"] / 640, area["height"] / 480)
    return area["x"] + area["width"] / 2 + (x - 320) * scale, area["y"] + area["height"] / 2 + (
        y - 240
    ) * scale


def drag(page, x, y, width, height, eye="left"):
    page.mouse.move(*on_screen(page, x, y, eye))
    page.mouse.down()
    page.mouse.move(*on_screen(page, x + width, y + height, eye))
    page.mouse.up()


@pytest.mark.slow
def test_box_hand_over_hold_and_take_back(ros, open_page):
    from geometry_msgs.msg import PointStamped

    from uvms_vision import msg

    shared = {"rig": "paper_head", "use_sim_time": True}
    ros.start("simulator", {"start_range": 0.8, "wait_for.mission": True, "wait_for.patience": LONG})
    ros.start("tracker", {**shared, "input.reliable": True, "history": 10.0})
    ros.start("head", shared)
    ros.start("supervisor", {**shared, **PATIENT})
    ros.start("console", CONSOLE)
    boxes, truths = ros.collect(msg.Selection, "sim/starfish", 1), ros.collect(PointStamped, "sim/truth", 1)
    states, heads = (
        ros.collect(msg.MissionState, "mission/state", 1),
        ros.collect(msg.HeadState, "head/state", 1),
    )
    page = open_page()
    shows(ros, page, "#hint", "Drag a box")
    page.wait_for_selector("#left p", state="hidden")
    assert page.is_disabled("#hand_over")

    def is_boxed():
        """An order is refused until the console has found the tracker, and a pilot then boxes again."""
        boxes.clear()
        box = ros.until(lambda: len(boxes) > 1 and not boxes[-1].release and boxes[-1].box)
        drag(page, box.x, box.y, box.width, box.height)
        deadline = time.monotonic() + 10
        ros.until(lambda: (states and states[-1].mode == Mode.TRACKING) or time.monotonic() > deadline)
        return states[-1].mode == Mode.TRACKING

    assert any(is_boxed() for _ in range(3)), page.text_content("body")
    shows(ros, page, "#hint", "you can hand over")
    page.click("#hand_over")
    shows(ros, page, "#who", "Autopilot")
    ros.until(lambda: states and states[-1].mode in (Mode.HOLD, Mode.READY), timeout=LONG)
    shows(ros, page, "#range", " m")
    truths.clear()
    truth = ros.until(lambda: truths)[-1].point
    assert np.linalg.norm(vector_from(truth)) == pytest.approx(0.5, abs=0.07)
    assert (boxes[-1].box.x + boxes[-1].box.width / 2) == pytest.approx(320, abs=50)

    page.click("#take_back")
    shows(ros, page, "#who", "You have control")
    ros.until(lambda: states[-1].cause == Cause.TAKEN_BACK)
    assert not vector_from(states[-1].command.linear).any()

    page.keyboard.press("x")
    ros.until(lambda: heads[-1].phase == msg.HeadState.PARKED)
    ros.until(lambda: heads[-1].positions[0] > -0.5, lambda: hold(page, "ArrowUp"))


@pytest.mark.slow
def test_three_starfish_are_visited_from_one_drawn_box(ros, open_page):
    from geometry_msgs.msg import PointStamped

    from uvms_vision import msg

    shared = {"rig": "paper_head", "use_sim_time": True}
    # A node that misses a frame never answers it, so the simulator must not wait as long as the test does.
    waits = {"wait_for.mission": True, "wait_for.patience": 20.0}
    ros.start("simulator", {"start_range": 1.8, "moored": True, "water.current": 0.0, **waits})
    ros.start("tracker", {**shared, "input.reliable": True, "history": 10.0})
    ros.start("head", shared)
    ros.start("supervisor", {**shared, **PATIENT})
    ros.start("finder", {"history": 10.0, "niceness": 0, "patches": 900, "interval": 1.5})
    ros.start("console", CONSOLE)
    boxes, states = (
        ros.collect(msg.Selection, "sim/starfish", 1),
        ros.collect(msg.MissionState, "mission/state", 1),
    )
    truths, visited = ros.collect(PointStamped, "sim/truth", 1), []
    ros.until(lambda: states and truths, timeout=LONG)
    page = open_page()
    shows(ros, page, "#hint", "Drag a box")
    ros.diagnosis("finder", "no example yet")
    page.wait_for_selector("#forget")
    page.wait_for_selector("#left p", state="hidden")
    boxes.clear()
    box = ros.until(lambda: len(boxes) > 1 and not boxes[-1].release and boxes[-1].box)
    drag(page, box.x, box.y, box.width, box.height)

    def distance():
        return np.linalg.norm(vector_from(truths[-1].point))

    def after(seconds):
        """A condition on the simulator's clock, which a busy machine slows with all else."""
        end_ns = nanoseconds(truths[-1].header.stamp) + seconds * NANOSECONDS
        return lambda: nanoseconds(truths[-1].header.stamp) >= end_ns

    def taken_starfish():
        """The simulator's truth stands in for the pilot's eyes, once it has heard of the new box."""
        ros.until(after(0.1), timeout=LONG)
        return ros.diagnosis("simulator", "running").values[0].value

    def let_go(is_false=False):
        page.evaluate(LET_GO, is_false)
        ros.until(lambda: states[-1].mode == Mode.TELEOPERATION, timeout=LONG)

    def back_off(until):
        """From high enough, the pilot looks round."""

        def drive():
            for key in "srq":
                page.keyboard.up(key)
            hold(page, *("sr" if distance() < 2.2 else "q"))

        ros.until(until, drive, timeout=LONG)
        for key in "srq":
            page.keyboard.up(key)

    def visit():
        is_refused, is_late = after(4), after(30)
        ros.until(lambda: states[-1].autonomous or is_refused(), lambda: page.keyboard.press("h"), LONG)

        def is_over():
            return not states[-1].autonomous or is_late()

        def is_shown_ready():
            """A Ready that ends before the pilot sees it is no visit."""
            return states[-1].mode == Mode.READY and "ready to manipulate" in page.text_content("#who")

        ros.until(lambda: is_over() or is_shown_ready(), timeout=LONG)
        if is_over():
            return False
        assert distance() == pytest.approx(0.5, abs=0.07)
        return True

    def pick_next():
        """An offer may be gone before the key is down, and then the pilot looks round again."""
        back_off(lambda: page.is_enabled("#next") or states[-1].mode == Mode.TRACKING)
        if states[-1].mode != Mode.TRACKING:
            page.keyboard.press("n")
            page.wait_for_timeout(1500)

    ros.until(lambda: states[-1].mode == Mode.TRACKING)
    picks, just_done = [], None
    for _ in range(24):
        picks.append(starfish := taken_starfish())
        assert not states[-1].autonomous
        assert starfish != just_done, "it has stayed in view, so it must not be offered again"
        just_done = starfish if starfish not in ("None", *visited) and visit() else None
        let_go(is_false=starfish == "None")
        if just_done:
            visited.append(just_done)
        if len(visited) == 3:
            break
        # Without a new view, the same few would be offered for ever.
        back_off((lambda: distance() > 1.4) if just_done else after(0.5))
        ros.until(lambda: states[-1].mode == Mode.TRACKING, pick_next, timeout=LONG)
    assert len(visited) == 3, picks


def hold(page, *keys):
    """Afresh, since the page lets go of every key when a busy machine stalls its link."""
    for key in keys:
        page.keyboard.up(key)
        page.keyboard.down(key)
    page.wait_for_timeout(200)


def test_sticks_and_every_way_to_stop(ros, open_page):
    console = ros.start("console", CONSOLE)
    vehicle = Vehicle(ros)
    page = open_page()
    shows(ros, page, "#who", "You have control")

    page.keyboard.press("h")
    shows(ros, page, "#hint", "Cannot hand over: no")
    vehicle.fly()
    vehicle.state(lambda state: state.command.linear.x == -0.2, lambda: hold(page, "s"))
    page.evaluate("dispatchEvent(new Event('blur'))")
    vehicle.assert_halts(Cause.STICK_MOVED)

    vehicle.fly()
    page.evaluate(HIDE, True)
    vehicle.assert_halts(Cause.TAKEN_BACK)
    page.evaluate(HIDE, False)

    page.evaluate(GAMEPAD)
    shows(ros, page, "#gamepad", "hold LB")
    vehicle.fly()
    page.evaluate("pad.axes[0] = -1")
    vehicle.assert_halts(Cause.TAKEN_BACK)
    page.keyboard.press("h")
    shows(ros, page, "#hint", "a stick is off centre")
    deadman = "pad.buttons[4].pressed = !pad.buttons[4].pressed; new Promise((done) => setTimeout(done, 100))"
    vehicle.state(lambda state: state.command.linear.y == 0.4, lambda: page.evaluate(deadman))
    page.evaluate(UNPLUG)
    vehicle.assert_halts(Cause.STICK_MOVED)
    vehicle.fly()
    page.evaluate(UNPLUG)
    vehicle.assert_halts(Cause.TAKEN_BACK)

    watcher = open_page(820, 1180)
    shows(ros, watcher, "#hint", "Another console has the helm")
    assert watcher.evaluate("document.documentElement.scrollWidth") <= 820
    watcher.keyboard.press("Space")
    shows(ros, page, "#who", "Stopped")
    page.click("#clear_stop")
    vehicle.assert_halts(Cause.STOP_CLEARED)

    vehicle.fly()
    page.close()
    vehicle.assert_halts(Cause.TAKEN_BACK)
    watcher.click("#claim")
    shows(ros, watcher, "#who", "You have control")
    console.kill()
    shows(ros, watcher, "#who", "No link")


def test_boxes_markers_water_and_text(ros, open_page):
    from diagnostic_msgs.msg import DiagnosticArray
    from sensor_msgs.msg import Image

    from uvms_vision import msg, srv
    from uvms_vision.nodes.support.message_builder import image_message

    requests, markup, stamp_ns = [], "<img src=x onerror=alert(1)>", 1_800_000_000_123_456_789

    def refuse(request, response):
        requests.append(request)
        response.message = markup
        return response

    ros.start("console", CONSOLE)
    ros.node.create_service(srv.SelectTarget, "target/select", refuse)
    ros.node.create_service(srv.SelectMarker, "mission/select_marker", refuse)
    images, markers = ros.sender(Image, "right/image_raw"), ros.sender(msg.MarkerArray, "markers")
    water, health = (
        ros.sender(msg.WaterVelocity, "water/velocity"),
        ros.sender(DiagnosticArray, "/diagnostics"),
    )
    view = {"eye": "right", "corners": [500.0, 50.0, 600.0, 50.0, 600.0, 150.0, 500.0, 150.0]}

    def publish():
        images(image_message(np.full((480, 640, 3), 90, np.uint8), header_fields(stamp_ns)))
        pose = {"pose": {"position": {"z": 0.75}}}
        markers({"markers": [{"name": markup, "status": 1, "pose": pose, "views": [view]}]})
        water({"status": 1, "velocity": {"x": 0.03, "z": 0.04}})
        health({"status": [{"name": f"{ros.namespace}/pump", "level": b"\2", "message": markup}]})

    def request_after(action, kind):
        requests.clear()

        def attempt():
            publish()
            page.wait_for_timeout(300)
            action()

        return ros.until(
            lambda: next((one for one in requests if isinstance(one, kind.Request)), None), attempt
        )

    page = open_page()
    shows(ros, page, "#who", "No supervisor")
    shows(ros, page, "#nodes", "tracker")
    shows(ros, page, "#water", "5.0 cm/s", publish)
    shows(ros, page, "#nodes", markup, publish)
    shows(ros, page, "#markers", f"{markup} · 0.75 m", publish)

    request = request_after(lambda: drag(page, 300, 200, -200, -120, "right"), srv.SelectTarget)
    box = request.box
    assert (nanoseconds(request.stamp), request.eye) == (stamp_ns, "right")
    assert (box.x, box.y, box.width, box.height) == pytest.approx((100, 80, 200, 120), abs=2)
    shows(
        ros, page, "#hint", f"Cannot select: {markup}", lambda: (publish(), drag(page, 9, 470, 0, 0, "right"))
    )
    assert request_after(lambda: drag(page, 550, 100, 0, 0, "right"), srv.SelectMarker).name == markup
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_a_stop_and_the_helm_outlive_the_consoles_restart(ros, open_page):
    given = {**CONSOLE, "port": free_port()}
    console, vehicle = ros.start("console", given), Vehicle(ros)
    screen = open_page()
    shows(ros, screen, "#who", "You have control")
    page = open_page()
    page.click("#claim")
    shows(ros, screen, "#hint", "Another console has the helm")

    console.kill()
    shows(ros, page, "#who", "No link")
    page.click("#stop")
    shows(ros, page, "#who", "Stop not confirmed")
    ros.start("console", given)
    vehicle.assert_halts(Cause.EMERGENCY_STOP)
    shows(ros, screen, "#hint", "Another console has the helm")
    ros.until(lambda: vehicle.states[-1].cause == Cause.STOP_CLEARED, lambda: page.evaluate(CLEAR))


def test_an_unanswered_stop_is_reported(ros, open_page):
    from std_srvs.srv import Trigger

    ros.start("console", {**CONSOLE, "patience": 0.2})
    page = open_page()
    shows(
        ros, page, "#hint", "Cannot stop: nothing serves mission/stop", lambda: page.keyboard.press("Space")
    )
    # The probe answers only while it spins, and from here on it does not.
    ros.node.create_service(Trigger, "mission/stop", lambda _, response: response)
    for _ in range(200):
        page.keyboard.press("Space")
        page.wait_for_timeout(600)
        if "no answer" in (hint := page.text_content("#hint")):
            break
    assert hint == "Cannot stop: no answer from mission/stop."


def test_the_pilot_is_shown_that_the_vehicle_coasts(ros, open_page):
    from uvms_vision import msg

    ros.start("console", CONSOLE)
    send, page = ros.sender(msg.MissionState, "mission/state"), open_page()
    state = {"mode": int(Mode.COASTING), "autonomous": True, "operator_present": True}
    shows(ros, page, "#who", "Autopilot: coasting", lambda: send(state))
    shows(ros, page, "#why", "the arm must wait", lambda: send(state))


@pytest.mark.slow
def test_anyones_candidates_can_be_clicked_stepped_through_and_rejected(ros, open_page):
    from sensor_msgs.msg import Image
    from vision_msgs.msg import Detection2DArray

    from uvms_vision import msg, srv
    from uvms_vision.nodes.support.message_builder import image_message

    calls, stamps = [], itertools.count(10**9, 10**6)

    def note(service, request, response):
        calls.append((service, round(request.box.x + request.box.width / 2, -1)))
        response.success = True
        return response

    ros.start("console", CONSOLE)
    for service in ("target/select", "finder/learn", "finder/reject"):
        ros.node.create_service(srv.SelectTarget, service, partial(note, service))
    images, found = ros.sender(Image, "left/image_raw"), ros.sender(Detection2DArray, "detections")
    tracks, tracked = ros.sender(msg.TargetTrack, "target/track"), []

    def publish():
        images(
            image_message(cv2.resize(SCENE, (640, 480)), header_fields(stamp_ns := next(stamps), "camera"))
        )
        found(detections(stamp_ns, (100.0, 200.0, 80.0, 0.7), (400.0, 300.0, 80.0, 0.9)))
        for box in tracked:
            view = {
                "header": header_fields(stamp_ns),
                "eye": "left",
                "has_target": True,
                "box": box_fields(box),
            }
            tracks({"target_id": 1, "state": msg.TargetTrack.TRACKING, "views": [view]})

    def asks(action, *expected):
        """On a busy machine a picture can go stale, and its candidates with it; then it is done again."""

        def attempt():
            publish()
            page.wait_for_timeout(300)
            action()

        calls.clear()
        ros.until(lambda: set(expected) <= set(calls), attempt)

    page = open_page()
    ros.until(lambda: page.is_enabled("#next") and page.is_enabled("#forget"), publish)
    asks(lambda: page.keyboard.press("n"), ("target/select", 400), ("target/select", 100))
    asks(lambda: page.mouse.click(*on_screen(page, 125, 225)), ("target/select", 100))
    asks(lambda: drag(page, 200, 50, 60, 60), ("target/select", 230), ("finder/learn", 230))
    asks(lambda: page.mouse.click(*on_screen(page, 420, 300), button="right"), ("finder/reject", 400))
    asks(lambda: page.mouse.click(*on_screen(page, 420, 300)), ("target/select", 420))

    assert page.is_disabled("#reject")
    tracked.append((360.0, 260.0, 80.0, 80.0))  # The one that was rejected, and then boxed after all.
    asks(lambda: page.evaluate(LET_GO, True), ("finder/reject", 400))
