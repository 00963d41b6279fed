from uvms_vision.imaging.frames import has_jumped_back


def test_time_has_jumped_back_only_beyond_half_a_second():
    stamps = (11 * 10**9, 10**10, 95 * 10**8, 95 * 10**8 - 1)
    assert [has_jumped_back(stamp_ns, 10**10) for stamp_ns in stamps] == [False, False, False, True]
