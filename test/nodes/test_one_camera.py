"""One camera through the tracker, the supervisor and the console's page."""

import time

import pytest
from nodes.test_browser import CONSOLE, open_page, shows  # noqa: F401
from nodes.test_supervisor_node import PATIENT
from test_apparent_size import BOX, picture

from uvms_vision.imaging.colour import as_colour
from uvms_vision.messages.target import box_fields, header_fields
from uvms_vision.mission.state import Cause, Mode


@pytest.mark.slow
def test_a_hold_is_not_metric_until_the_pilot_types_a_width(ros, open_page):  # noqa: F811
    from sensor_msgs.msg import Image

    from uvms_vision import msg, srv
    from uvms_vision.nodes.support.message_builder import image_message

    for node, parameters in {"tracker": {}, "supervisor": PATIENT, "console": CONSOLE}.items():
        ros.start(node, {"rig": "dome_mono", **parameters})
    states, ranges = (
        ros.collect(msg.MissionState, "mission/state"),
        ros.collect(msg.TargetRange, "target/range"),
    )
    send, image = ros.sender(Image, "left/image_raw", listeners=2), as_colour(picture())
    stamps = iter(range(time.time_ns(), 2**63, 10**7))

    def film():
        send(image_message(image, header_fields(next(stamps))))

    ros.until(lambda: ranges, film)
    assert ros.call(srv.SelectTarget, "target/select", box=box_fields(BOX)).success
    page = open_page()
    ros.until(lambda: states and not states[-1].hand_over_refusal, film)
    shows(ros, page, "#range-note", "not metric", film)
    ros.until(lambda: states[-1].mode == Mode.HOLD, lambda: (film(), page.keyboard.press("h")))

    for text, said in (("wide", "a number of metres"), ("-1", "is outside"), ("0,24", "")):
        page.fill("#size input", text)
        page.keyboard.press("Enter")
        shows(ros, page, "#hint", said, film)
    ros.until(lambda: states[-1].cause == Cause.TARGET_CHANGED, film)
    shows(ros, page, "#range", "1.8", film)
    page.reload()
    ros.until(lambda: page.input_value("#size input") == "0.24", film)
    assert ros.call(srv.SelectTarget, "target/select", box=box_fields(BOX)).success
    ros.until(
        lambda: page.input_value("#size input") == "" and ranges[-1].status == ranges[-1].BEARING_ONLY, film
    )
