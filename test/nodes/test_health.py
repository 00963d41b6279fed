def test_an_unexpected_error_is_reported_and_not_raised(ros):
    from uvms_vision.nodes.support.health import Health

    with Health(ros.node).guarding("a frame"):
        raise ZeroDivisionError("by zero")
    assert ros.diagnosis("probe", "a frame: unexpected ZeroDivisionError: by zero").level == b"\2"
