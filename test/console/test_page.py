"""The page in real Chromium, on the real server, at a desktop's, a tablet's and a phone's size."""

import itertools
import time
from threading import Event, Thread
from types import SimpleNamespace

import numpy as np
import pytest
from console.vehicle_log import Log

from tools.processes import free_port
from uvms_vision.console import readings
from uvms_vision.console.page_state import PageState
from uvms_vision.console.server import Server
from uvms_vision.console.settings import ConsoleSettings
from uvms_vision.imaging.frames import Frame
from uvms_vision.mission.controls import Sticks
from uvms_vision.mission.state import Cause, Mode

SIZES = {"desktop": (1366, 768), "tablet": (820, 1180), "phone": (390, 844)}
NO_TARGET = "no target is selected"
LONGEST = "the target has not moved, although the vehicle was driven 0.40 m; is the picture frozen, or the vehicle held back?"  # noqa: E501
GAMEPAD = """() => {
  window.pad = {connected: true, mapping: "standard", axes: [0, 0, 0, 0], buttons: []};
  while (pad.buttons.length < 17) pad.buttons.push({pressed: false});
  navigator.getGamepads = () => [pad];
}"""
PLACES = """() => Object.fromEntries([...document.querySelectorAll("button:not(#markers *), input, canvas, #markers")].map(
  (one, index) => [`${index} ${one.id}`, JSON.stringify(one.getBoundingClientRect())]))"""  # noqa: E501
CUT_OFF = """() => ["who", "why", "hint"].filter((id) => {
  const { scrollHeight, clientHeight, scrollWidth, clientWidth } = document.getElementById(id);
  return scrollHeight > clientHeight + 1 || scrollWidth > clientWidth + 1;
})"""


class Vehicle(Log):
    """Its readings stay fresh, and it accepts every order."""

    def __init__(self):
        self.board, self.posts, self.nodes = PageState(), {}, {}
        self.settings, self._is_closed = ConsoleSettings(port=free_port(), max_delay=60), Event()
        self.say()
        self.server = Server(self.board, self, self.settings)
        Thread(target=self._repeat, daemon=True).start()

    def close(self):
        self._is_closed.set()
        self.server.close()

    def order(self, order, refuse):
        self.append(order)

    @property
    def orders(self):
        return [entry.name for entry in self if hasattr(entry, "name")]

    def say(self, mode=Mode.TELEOPERATION, cause=Cause.STARTED, reason="it has started", refusal=NO_TARGET):
        self.is_autonomous, zero = mode.is_autonomous, SimpleNamespace(x=0.0, y=0.0, z=0.0)
        state = SimpleNamespace(
            **{"mode": mode, "autonomous": mode.is_autonomous, "cause": cause, "reason": reason},
            **{"hand_over_refusal": refusal, "operator_present": True, "marker": "", "target_id": 1},
            **{"stand_off": 0.5, "min_range": 0.3, "position_error": 0.0},
            command=SimpleNamespace(linear=zero, angular=zero),
        )
        self.posts["mission"] = readings.mission(state)

    def hold(self):
        self.say(Mode.READY, Cause.HANDED_OVER, "the pilot handed over", "the vehicle already has control")

    def _repeat(self):
        for stamp in itertools.count(1):
            if self._is_closed.wait(0.05):
                return
            for name, reading in list(self.posts.items()):
                self.board.post(name, reading)
            for name, reading in list(self.nodes.items()):
                self.board.post_health(name, reading)
            if stamp % 6 == 1:
                self.board.add_frame("left", Frame(stamp, np.full((480, 640), 90, np.uint8)))


@pytest.fixture
def vehicle():
    vehicle = Vehicle()
    yield vehicle
    vehicle.close()


@pytest.fixture
def open_page(browser, vehicle):
    problems, pages = [], []

    def open_page(size="desktop"):
        viewport = dict(zip(("width", "height"), SIZES[size], strict=True))
        pages.append(page := browser.new_page(viewport=viewport, has_touch=size != "desktop"))
        page.set_default_timeout(60_000)
        page.on("pageerror", problems.append)
        page.goto(vehicle.server.address)
        page.wait_for_selector("#left p", state="hidden")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not problems


def shows(page, selector, text):
    page.wait_for_selector(f"{selector}:has-text({text!r})")


def until(page, condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, page.inner_text("body")
        page.wait_for_timeout(20)


def middle(page, selector):
    area = page.locator(selector).bounding_box()
    return area["x"] + area["width"] / 2, area["y"] + area["height"] / 2


def drag(page, across, down):
    """From the middle of the picture, by finger if the page has one."""
    x, y = middle(page, "#left canvas")
    if not page.evaluate("navigator.maxTouchPoints"):
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + across, y + down)
        return page.mouse.up()
    session = page.context.new_cdp_session(page)
    for step, kind in enumerate(["Start", *["Move"] * 4, "End"]):
        points = [{"x": x + across * step / 4, "y": y + down * step / 4}] * (kind != "End")
        session.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    return None


def after_a_stop(page, vehicle):
    """The orders that the page has sent. A stop shows that none is still on its way."""
    page.evaluate("document.activeElement.blur()")
    page.keyboard.press("Space")
    until(page, lambda: "stop" in vehicle.orders)
    return vehicle.orders[: vehicle.orders.index("stop")]


@pytest.mark.parametrize("size", SIZES)
def test_no_control_moves_and_no_words_are_cut_off_whatever_happens(vehicle, open_page, tmp_path, size):
    page = open_page(size)
    shows(page, "#hint", "Drag a box")
    places = page.evaluate(PLACES)

    def check_once_it_shows(selector, text):
        shows(page, selector, text)
        page.screenshot(path=tmp_path / f"{text}{selector}.png")
        assert (page.evaluate(PLACES), page.evaluate(CUT_OFF)) == (places, [])

    vehicle.hold()
    check_once_it_shows("#who", "ready to manipulate")
    vehicle.say(Mode.TRACKING, Cause.VIEW_FROZEN, LONGEST, "")
    check_once_it_shows("#why", "held back")
    vehicle.posts["range"] = {"reason": LONGEST}
    vehicle.posts["water"] = {"reason": LONGEST}
    vehicle.posts["finder"], vehicle.posts["size"] = {"isThere": True}, {"metres": 0.2}
    marker = {"corners": {}, "range": 1.0}
    vehicle.posts["markers"] = {"seen": [{"name": f"marker_{index}", **marker} for index in range(9)]}
    vehicle.nodes = {f"node_{index}": {"level": "error", "message": LONGEST} for index in range(9)}
    vehicle.say(Mode.TRACKING, Cause.STICK_MOVED, "the pilot moved a stick", LONGEST)
    check_once_it_shows("#hint", "held back")
    vehicle.say(Mode.STOPPED, Cause.EMERGENCY_STOP, "the emergency stop was pressed", "it is latched")
    check_once_it_shows("#who", "Stopped")
    for selector in ("#left canvas", "#range", "#hand_over", "#clear_stop", "[data-key=KeyS]", "#stop"):
        assert middle(page, selector)[1] < SIZES[size][1] - 20
    assert page.evaluate("document.documentElement.scrollWidth") <= SIZES[size][0]

    first = middle(page, "#markers button[value=marker_1]")
    del vehicle.posts["markers"]["seen"][0]
    shows(page, "#markers", "marker_0 · unseen")
    assert middle(page, "#markers button[value=marker_1]") == first
    page.evaluate("give_up.click()")
    check_once_it_shows("#hint", "You are watching")


@pytest.mark.parametrize("size", SIZES)
def test_no_touch_on_a_picture_ends_a_hold(vehicle, open_page, size):
    vehicle.hold()
    page = open_page(size)
    shows(page, "#who", "Autopilot")
    drag(page, 0, 0)
    drag(page, 60, 30)
    page.keyboard.press("n")
    shows(page, "#hint", "Take control back before")
    assert page.is_disabled("#give_up")
    assert after_a_stop(page, vehicle) == []


@pytest.mark.parametrize("size", SIZES)
def test_a_drag_is_a_box_unless_it_is_flat_or_scrolls_the_page(vehicle, open_page, size):
    page = open_page(size)
    drag(page, 60, 0)
    shows(page, "#hint", "too thin")
    drag(page, 70, 30)
    until(page, lambda: vehicle.orders)
    if size == "phone":
        drag(page, 20, -100)
        until(page, lambda: page.evaluate("scrollY"))
    assert after_a_stop(page, vehicle) == ["select"]


@pytest.mark.parametrize("size", ["tablet", "phone"])
def test_a_finger_can_drive_at_full_speed(vehicle, open_page, size):
    page = open_page(size)
    page.tap("#fast")
    page.tap("[data-key=KeyS]")
    until(page, lambda: any(isinstance(one, Sticks) and one.velocity[0] == -0.4 for one in vehicle))
    assert [page.text_content(f"[data-key=Key{key}] small") for key in "QE"] == ["turn left", "turn right"]


def test_a_stop_that_never_left_outlives_a_reload_but_not_its_confirmation(vehicle, open_page):
    page = open_page()
    vehicle.server.close()
    shows(page, "#who", "No link")
    page.keyboard.press("Space")
    shows(page, "#who", "Stop not confirmed")
    page.goto("about:blank")
    vehicle.server = Server(vehicle.board, vehicle, vehicle.settings)
    page.goto(vehicle.server.address)
    until(page, lambda: vehicle.orders == ["stop"])
    page.evaluate("clear_stop.click()")
    shows(page, "#hint", "not yet confirmed")
    vehicle.say(Mode.STOPPED, Cause.EMERGENCY_STOP)
    until(page, lambda: not page.evaluate("localStorage.owesStop"))
    page.reload()
    shows(page, "#who", "Stopped")
    page.keyboard.press("t")
    until(page, lambda: vehicle.orders[-1] == "take_back")
    assert vehicle.orders == ["stop", "take_back"]


def test_a_gamepads_stick_is_told_before_its_order_and_for_as_long_as_it_is_held(vehicle, open_page):
    vehicle.say(Mode.TRACKING, refusal="")
    page = open_page()
    page.evaluate(GAMEPAD)
    shows(page, "#gamepad", "hold LB")
    page.evaluate("pad.axes[0] = 1; pad.buttons[0].pressed = true")
    shows(page, "#hint", "A stick is off centre")
    at = next(index for index, one in enumerate(vehicle) if getattr(one, "name", "") == "hand_over")
    assert (vehicle[at - 1], vehicle[-1]) == (Sticks(touched=True),) * 2


def test_the_width_field_shows_the_width_in_force_and_its_keys_fly_nothing(vehicle, open_page):
    vehicle.posts["size"] = {"metres": 0.24}
    page = open_page()
    until(page, lambda: page.input_value("#size input") == "0.24")
    page.click("#size input")
    page.keyboard.type("w h x", delay=60)
    page.keyboard.press("Enter")
    shows(page, "#hint", "a number of metres")
    until(page, lambda: page.input_value("#size input") == "0.24")
    assert not any(one.are_moved for one in vehicle if isinstance(one, Sticks))

    vehicle.posts["size"] = {"metres": 0.0}
    until(page, lambda: page.input_value("#size input") == "")
    drag(page, 0, 0)
    shows(page, "#hint", "With one camera the box sets the range")
    page.click("#size input")
    page.keyboard.press("Enter")
    page.click("#size input")
    vehicle.hold()
    until(page, lambda: page.evaluate("document.activeElement.tagName") != "INPUT")
    assert after_a_stop(page, vehicle) == ["set_size"]
    assert [one.size for one in vehicle if getattr(one, "name", "") == "set_size"] == [0.24]


def test_a_fault_says_what_to_do_and_clears_when_it_is_over(vehicle, open_page):
    vehicle.nodes = {"head": {"level": "ok", "message": ""}, "a": {"level": "error", "message": "no head"}}
    page, silent = open_page(), "the head's node is silent"
    shows(page, "#nodes", "no head")
    del vehicle.nodes["head"]
    vehicle.say(Mode.TRACKING, Cause.JOINTS_STALE, silent, silent)
    shows(page, "#why", "Halted. The head's node is silent. Start the head node again.")
    shows(page, "#why", "Halted. The head node has stopped.")
    assert (page.text_content("#nodes b"), page.text_content("#hint")) == ("head", "")
    vehicle.say(Mode.TRACKING, Cause.JOINTS_STALE, silent, "")
    shows(page, "#hint", "you can hand over")
    assert (page.text_content("#why"), page.get_attribute("body", "data-control")) == ("", "pilot")


def test_a_hint_stays_long_enough_to_be_read(vehicle, open_page):
    vehicle.say(Mode.TRACKING, refusal="the target is lost")
    page = open_page()
    shows(page, "#hint", "is lost")
    page.evaluate(
        "window.times = []; new MutationObserver(() => times.push(performance.now()))"
        ".observe(hint, {childList: true})"
    )
    causes = itertools.cycle(["the target is lost", "the target is uncertain", "the eyes were not matched"])
    for index in range(30):
        vehicle.say(Mode.TRACKING, refusal=f"{next(causes)} at {index} m")
        page.wait_for_timeout(110)
    vehicle.say(Mode.TRACKING, refusal="")
    shows(page, "#hint", "you can hand over")
    assert np.diff([-np.inf, *page.evaluate("times")]).min() > 1400


def test_a_watcher_is_told_the_truth_and_stays_one_through_a_reload(vehicle, open_page):
    page = open_page()
    page.click("#give_up")
    shows(page, "#hint", "You are watching")
    vehicle.hold()
    vehicle.clear()
    page.reload()
    shows(page, "#why", "you can only take back or stop")
    assert ("You are watching" in page.text_content("#hint"), "halt" in vehicle) == (True, False)
