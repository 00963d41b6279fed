"""A live stream."""

import time
from contextlib import closing, suppress
from itertools import islice

import pytest
from streamed_camera import Camera

from uvms_vision.errors import InputError
from uvms_vision.io.media.stream import SenderClock, VideoStream


def greys(stream, seconds=30):
    """Of each frame's top, through any breaks."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(InputError):
            for frame in stream.frames():
                assert time.monotonic() < deadline
                if frame:
                    yield frame[1].to_ndarray(format="bgr24")[:24].mean()
    pytest.fail("no frame came")


@pytest.mark.parametrize("kind", ["udp", "rtsp"])
def test_pictures_come_again_after_the_sender_is_restarted(kind):
    with closing(Camera(kind)) as camera, closing(greys(VideoStream(camera.address, time.time_ns))) as seen:
        for camera.grey in (40, 200, 90):
            assert any(abs(grey - camera.grey) < 4 for grey in seen)


def test_lost_packets_are_counted_and_the_stream_goes_on():
    with closing(Camera("udp")) as camera:
        stream = VideoStream(camera.address, time.time_ns)
        with closing(greys(stream)) as seen:
            next(seen)
            camera.loss = 0.05
            assert any(stream.damaged >= 5 for _ in seen)
            camera.loss = 0.0
            assert [next(seen) for _ in range(25)][-1] == pytest.approx(40, abs=4)


def test_a_stream_in_another_codec_is_not_taken_for_lost_packets():
    with closing(Camera("udp", codec="libx265")) as camera:
        stream = VideoStream(camera.address, lambda: 10 * time.time_ns())  # Or it would take 12 s.
        with closing(stream.frames()) as frames:
            causes = [stream.delay_cause for frame in islice(frames, 60) if frame is None]
    assert (len(causes), stream.damaged, causes[0]) == (60, 0, "waiting for a key frame in H.264")
    assert "may not be H.264; use RTSP" in causes[-1]


def test_a_late_frame_is_known_by_the_senders_clock_until_that_jumps():
    clock = SenderClock()
    times = [
        (5.0, 100.02),
        (5.1, 100.1),
        (5.2, 100.5),
        (5.3, 100.5),
        (900.0, 101.0),
        (0.0, 102.0),
        (0.1, 102.2),
    ]
    assert [clock.lateness(*pair) for pair in times] == pytest.approx([0, 0, 0.3, 0.2, 0, 0, 0.1], abs=1e-3)


@pytest.mark.parametrize("address", ["", "5600", "udp://:5600", "udp://127.0.0.1:70000", "dive.mp4"])
def test_any_other_address_is_refused(address):
    with pytest.raises(InputError, match="expected udp://"):
        VideoStream(address, time.time_ns)
