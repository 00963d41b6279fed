from contextlib import closing

import numpy as np
import pytest
from made_bags import IMAGE, STRING, image, text, write_db3, write_mcap, write_ros1

from uvms_vision.errors import InputError
from uvms_vision.io import VideoWriter, open_source, write_image

START_NS = 1_700_000_000_123_456_789


def flat(level):
    return np.full((48, 64, 3), level, np.uint8)


def levels(source):
    return [round(frame.image.mean()) for frame in source]


def test_a_folder_sorts_naturally_and_ignores_strays(tmp_path, caplog):
    for name, level in {"f10.PNG": 10, "F2.png": 2, "f1.bmp": 1, "mask.png": 99, ".f3.png": 99}.items():
        write_image(tmp_path / name, flat(level))
    (tmp_path / "notes5.txt").write_text("dive 5")
    (tmp_path / "f4.png").mkdir()
    source = open_source(tmp_path, fps=4)
    assert (source.length, source.rate, levels(source)) == (3, 4, [1, 2, 10])
    assert [frame.stamp_ns for frame in source] == [0, 250_000_000, 500_000_000]
    assert "mask.png" in caplog.text


def test_an_img_subfolder_holds_the_frames(tmp_path):
    write_image(tmp_path / "img/1.png", flat(1))
    write_image(tmp_path / "preview.png", flat(99))
    assert levels(open_source(tmp_path)) == [1]


def test_a_bad_image_is_skipped_but_keeps_its_number_unless_it_is_the_first(tmp_path, caplog):
    for number in range(3):
        write_image(tmp_path / f"{number}.png", flat(number))
    (tmp_path / "1.png").write_bytes(b"")
    assert [number for number, _ in open_source(tmp_path).numbered()] == [0, 2]
    assert "1.png: the image is empty" in caplog.text
    (tmp_path / "0.png").unlink()
    with pytest.raises(InputError, match=r"1\.png: the image is empty"):
        list(open_source(tmp_path))


@pytest.mark.parametrize("name", ["dive:1 %d.avi", "dive.MP4"])
def test_a_video_keeps_its_frames_and_their_times(tmp_path, name):
    with closing(VideoWriter(tmp_path / name, 12.5)) as writer:
        for level in range(40, 240, 40):
            writer.write(flat(level))
    source = open_source(tmp_path / name)
    assert (source.length, source.rate) == (5, 12.5)
    assert levels(source) == pytest.approx(range(40, 240, 40), abs=6)
    assert [frame.stamp_ns for frame in source] == [n * 80_000_000 for n in range(5)]
    assert [frame.stamp_ns for frame in open_source(source.path, fps=1)] == [n * 10**9 for n in range(5)]


def test_a_cut_video_gives_its_start_with_a_warning(tmp_path, caplog):
    path, rng = tmp_path / "dive.avi", np.random.default_rng(0)
    with closing(VideoWriter(path, 30)) as writer:
        for _ in range(40):
            writer.write(rng.integers(0, 256, (48, 64, 3), np.uint8))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert 10 < len(list(open_source(path))) < 35
    assert "may be cut short" in caplog.text


@pytest.mark.parametrize(
    ("write", "name"), [(write_mcap, "a.mcap"), (write_db3, "a.db3"), (write_ros1, "a.bag")]
)
def test_a_bags_frames_carry_their_headers_stamps(tmp_path, write, name):
    stamps = [START_NS + n * 10**8 for n in range(3)]
    rows = [("/left", IMAGE, stamp + 5, image(flat(n), stamp)) for n, stamp in enumerate(stamps)]
    source = open_source(write(tmp_path / name, [("/log", STRING, 1, text("go")), *rows]))
    assert (source.length, source.rate, levels(source)) == (3, 10, [0, 1, 2])
    assert [frame.stamp_ns for frame in source] == stamps


def test_an_unstamped_image_takes_the_time_of_its_recording(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", [("/left", IMAGE, START_NS, image(flat(0), 0))])
    assert [frame.stamp_ns for frame in open_source(path)] == [START_NS]


def test_choosing_a_topic(tmp_path):
    rows = [(topic, IMAGE, 1, image(flat(n), 1)) for n, topic in enumerate(["/left", "/right/compressed"])]
    path = write_mcap(tmp_path / "a.mcap", [*rows, ("/log", STRING, 1, text("go"))])
    assert [levels(open_source(path, topic=topic)) for topic in ("left", "/right")] == [[0], [1]]
    refusals = {None: "choose with --topic: /left, /right", "/log": "holds no images", "/up": "it has /left"}
    for topic, cause in refusals.items():
        with pytest.raises(InputError, match=cause):
            open_source(path, topic=topic)
    with pytest.raises(InputError, match="holds no images; it has /log"):
        open_source(write_mcap(path, [("/log", STRING, 1, text("go"))]))


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("absent.mp4", {}, "no such file"),
        (".", {}, "holds no images"),
        ("notes.txt", {}, "is not a video"),
        ("empty.mp4", {}, "is not a video"),
        ("empty.mp4", {"topic": "/left"}, "is not a bag"),
        (".", {"fps": 0}, "fps: 0 is outside"),
    ],
)
def test_what_is_no_source_is_refused(tmp_path, name, options, cause):
    (tmp_path / "notes.txt").write_text("1,2,3,4\n" * 2000)
    (tmp_path / "empty.mp4").touch()
    with pytest.raises(InputError, match=cause):
        open_source(tmp_path / name, **options)


def test_every_real_sequence_has_a_frame_for_each_true_box(data):
    folders = list((data / "tracking").iterdir())
    boxes = [len((folder / "groundtruth_rect.txt").read_text().splitlines()) for folder in folders]
    assert [open_source(folder).length for folder in folders] == boxes


def test_a_real_h265_clip_has_all_its_frames_in_order(data, caplog):
    source = open_source(data / "clips/mbari_marine_snow_h265.mp4")
    stamps = [frame.stamp_ns for frame in source]
    assert len(stamps) == source.length
    assert np.diff(stamps).min() == pytest.approx(1e9 / source.rate, rel=0.01)
    assert not caplog.text
