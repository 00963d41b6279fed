import struct
from fractions import Fraction

import numpy as np
import pytest
from made_videos import numbers, spoil, write_video

from uvms_vision.cli.main import main
from uvms_vision.io import open_source
from uvms_vision.io.media import video_decoders
from uvms_vision.io.media.stereo_source import StereoSource


@pytest.fixture(params=["PyAV", "OpenCV"])
def either(request, monkeypatch):
    if request.param == "OpenCV":
        monkeypatch.setattr(video_decoders, "_pyav_version", tuple)


def seconds(path):
    return np.array([frame.stamp_ns for frame in open_source(path)]) / 1e9


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "mjpeg"), ("a.mkv", "mjpeg"), ("a.mov", "mjpeg")])
def test_damaged_frames_are_skipped_and_the_rest_keep_their_numbers(tmp_path, caplog, either, name, codec):
    found = dict(open_source(spoil(write_video(tmp_path / name, codec), 7, 8, 20)).numbered())
    assert list(found) == numbers(found.values()) == [n for n in range(30) if n not in (7, 8, 20)]
    assert [frame.stamp_ns for frame in found.values()] == [round(n * 1e9 / 30) for n in found]
    assert "skipping damaged frames" in caplog.text
    assert "cut short" not in caplog.text


@pytest.mark.parametrize("codec", ["libx264", "libx265", "mpeg4"])
@pytest.mark.parametrize("place", [3, 11])
def test_reading_goes_on_after_damage_to_a_frame_that_others_build_on(tmp_path, caplog, codec, place):
    path = spoil(write_video(tmp_path / "a.mp4", codec, count=45), place)
    found = dict(open_source(path).numbered())
    assert numbers(found[number] for number in range(32, 45)) == list(range(32, 45))
    assert "damaged" in caplog.text


@pytest.mark.parametrize(("name", "codec"), [("a.ts", "libx264"), ("a.mkv", "mjpeg"), ("a.avi", "mjpeg")])
def test_frames_that_are_lost_with_a_part_of_their_container_are_named(tmp_path, caplog, name, codec):
    path = write_video(tmp_path / name, codec, count=45)
    data = path.read_bytes()
    start, length = len(data) // 2, len(data) // 25
    path.write_bytes(data[:start] + bytes(length) + data[start + length :])
    assert 25 < len(list(open_source(path))) < 45
    assert "damaged" in caplog.text


def test_two_videos_stay_paired_across_a_damaged_frame(tmp_path):
    left = write_video(tmp_path / "l.mkv", "mjpeg")
    right = spoil(write_video(tmp_path / "r.mkv", "mjpeg"), 5)
    pairs = [numbers(frames.values()) for frames in StereoSource(left, right)]
    assert pairs == [[n] * (1 if n == 5 else 2) for n in range(30)]


def test_two_videos_that_fall_out_of_step_are_named(tmp_path, caplog):
    left = write_video(tmp_path / "l.mkv", "mjpeg")
    right = write_video(tmp_path / "r.mkv", "mjpeg", change=lambda n, packet: None if n == 5 else packet)
    list(StereoSource(left, right))
    assert "at frame 5, the videos' own times are 0.033 s apart" in caplog.text


@pytest.mark.parametrize("name", ["a.ts", "a.mkv"])
def test_a_recording_that_starts_between_key_frames_counts_from_its_first_picture(tmp_path, either, name):
    path = write_video(
        tmp_path / name, rate=25, options={"bf": "0"}, change=lambda n, p: p if n > 3 else None
    )
    np.testing.assert_allclose(seconds(path), np.arange(20) / 25, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "codec", "rate"),
    [
        ("a.hevc", "libx265", 12),
        ("a.h264", "libx264", 50),
        ("a.m2v", "mpeg2video", 60),
        ("a.avi", "libx264", 15),
        ("a.mkv", "libx264", Fraction(120_000, 1001)),
        ("a.flv", "libx264", 240),
        ("a.mkv", "mpeg4", 600),
        ("a.mkv", "mjpeg", 1500),
    ],
)
def test_a_steady_video_has_even_stamps_at_its_own_rate(tmp_path, caplog, name, codec, rate):
    path = write_video(tmp_path / name, codec, rate)
    np.testing.assert_allclose(seconds(path), np.arange(30) / float(rate), atol=1e-6)
    assert not caplog.text


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_rounded_stamps_tell_the_rate_where_the_header_is_wrong(tmp_path, name):
    path = write_video(tmp_path / name, rate=250, count=50, times=np.arange(50) / 240)
    np.testing.assert_allclose(np.diff(seconds(path)), 1 / 240, rtol=0.002)


def test_uneven_stamps_that_are_rounded_are_kept_with_a_warning(tmp_path, caplog):
    times = np.cumsum([0, *np.random.default_rng(0).choice([0.002, 0.004, 0.007], 29)])
    np.testing.assert_allclose(
        seconds(write_video(tmp_path / "a.mkv", rate=250, times=times)), times, atol=1e-6
    )
    assert "rounded to 1 ms" in caplog.text


def test_a_stream_with_no_rate_says_what_is_assumed(tmp_path, caplog, either):
    path = write_video(tmp_path / "a.mjpeg", "mjpeg", 10)
    assert [frame.stamp_ns for frame in open_source(path, fps=10)] == [n * 10**8 for n in range(30)]
    assert not caplog.text
    open_source(path)
    assert "is assumed; give it with --fps" in caplog.text


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_a_whole_video_that_slows_down_keeps_its_times_and_is_not_called_cut(tmp_path, caplog, name):
    times = np.cumsum([0, *[0.04] * 15, *[0.2] * 14])
    path = write_video(tmp_path / name, rate=25, times=times, sound=6)
    np.testing.assert_allclose(seconds(path), times, atol=1e-3)
    assert not caplog.text


@pytest.mark.parametrize(("name", "container"), [("a.mkv", {}), ("a.mp4", {"movflags": "faststart"})])
def test_a_cut_video_is_called_so(tmp_path, caplog, either, name, container):
    path = write_video(tmp_path / name, "mjpeg", container=container)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert 5 < len(seconds(path)) < 20
    assert "may be cut short" in caplog.text


def test_a_video_is_turned_as_its_header_says(tmp_path):
    path = write_video(tmp_path / "a.mp4", "mjpeg", count=2)
    stored, data = next(iter(open_source(path))).image, bytearray(path.read_bytes())
    struct.pack_into(
        ">5i", data, data.index(b"tkhd") + 44, 0, 2**16, 0, -(2**16), 0
    )  # As a phone held upright.
    path.write_bytes(data)
    np.testing.assert_array_equal(next(iter(open_source(path))).image, np.rot90(stored, -1))


def test_ptv_allows_for_pixels_that_are_not_square(tmp_path, capsys):
    starts, (y, x) = np.random.default_rng(1).uniform(0, (64, 48), (25, 1, 1, 2)), np.mgrid[:48, :64]
    places = (starts + np.array([1.0, 0.5]) * number for number in range(8))
    spots = [np.exp(-((x - p[..., 0]) ** 2 + (y - p[..., 1]) ** 2) / 2).max(axis=0) for p in places]
    images = [(20 + 200 * spot).astype(np.uint8)[..., None].repeat(3, axis=2) for spot in spots]
    path = write_video(tmp_path / "a.mp4", count=8, images=images, aspect=Fraction(1, 2))
    assert (
        main(["ptv", str(path), "--cell", "30", "--background", "keep", "--out", str(tmp_path / "out")]) == 0
    )
    field = np.genfromtxt(tmp_path / "out/field.csv", delimiter=",", names=True)
    assert (np.median(field["u"]), np.median(field["v"])) == pytest.approx((15, 15), rel=0.05)
    assert capsys.readouterr().err.count("not square") == 1
