import time


def test_an_unexpected_error_is_reported_and_not_raised(ros):
    from uvms_vision.nodes.support.health import Health

    with Health(ros.node).guarding("a frame"):
        raise ZeroDivisionError("by zero")
    assert ros.diagnosis("probe", "a frame: unexpected ZeroDivisionError: by zero").level == b"\2"


def test_what_went_wrong_before_a_long_hold_up_is_still_said(ros):
    from diagnostic_msgs.msg import DiagnosticArray

    from uvms_vision.nodes.support.health import Health

    health, reports = Health(ros.node), ros.collect(DiagnosticArray, "/diagnostics")
    ros.until(lambda: reports)
    health.warn("overloaded")
    health.fault("a frame", "cut short")
    time.sleep(2.1)
    ros.until(lambda: any("cut short; overloaded" in report.status[0].message for report in reports))
    ros.until(lambda: "overloaded" not in reports[-1].status[0].message)
