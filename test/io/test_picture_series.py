import struct
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from made_bags import IMAGE, image, write_mcap
from PIL import Image

from uvms_vision.errors import InputError
from uvms_vision.imaging.bit_depth import BitDepth
from uvms_vision.io import decode_image, open_source, read_image, write_image
from uvms_vision.io.media.image_series import open_series
from uvms_vision.io.media.sources import suit_lens
from uvms_vision.io.media.stereo_source import StereoSource
from uvms_vision.optics import Lens

RAMP = np.tile(np.arange(7, 256, 8, np.uint8), (24, 1))


def folder_of(folder, names):
    """Each picture's brightness is its place in `names`."""
    for level, name in enumerate(names):
        write_image(folder / name, np.full((8, 8), level, np.uint8))
    return folder


def levels(frames):
    return [int(frame.image.mean()) for frame in frames]


@pytest.mark.parametrize(
    "names",
    [
        [f"t{n / 20}s.png" for n in range(45)],
        [f"{n / 8:g}.png" for n in range(20)],
        [
            f"{1_700_000_000 + n / 25:.2f}".rstrip("0").rstrip(".").replace(".", ",") + ".png"
            for n in range(40)
        ],
        [f"dive3.{n}.png" for n in range(1, 25)],
        [f"2024.05.01_10.{minute}.{second:02d}.png" for minute in (9, 10) for second in range(0, 60, 7)],
        [f"10_{minute:02d}_{second:02d}.png" for minute in (0, 1, 2) for second in range(0, 60, 10)],
        [f"frame_{n:03d}_jpg.rf.{np.random.default_rng(n).bytes(16).hex()}.png" for n in range(30)],
    ],
    ids=lambda names: names[1],
)
def test_frames_come_in_the_order_of_their_times_or_counters(tmp_path, caplog, names):
    assert levels(open_source(folder_of(tmp_path, names))) == list(range(len(names)))
    assert not caplog.text


def test_an_order_that_the_names_leave_open_is_named(tmp_path, caplog):
    names = [
        f"{seconds}.{nanoseconds}.png" for seconds in (7, 8) for nanoseconds in (50_000_000, 400_000_000)
    ]
    assert levels(open_source(folder_of(tmp_path, names))) == [0, 1, 2, 3]
    assert "order of the names is not certain" in caplog.text


@pytest.mark.parametrize(
    "pair",
    [
        ("L{}.png", "R{}.png"),
        ("{}_cam0.png", "{}_cam1.png"),
        ("cam1_{}.png", "cam2_{}.png"),
        ("img{}a.png", "img{}b.png"),
        ("0{}_1.png", "0{}_2.png"),
        ("17{}.01_left.png", "17{}.013_right.png"),
    ],
    ids=str,
)
def test_two_cameras_in_one_folder_are_kept_apart(tmp_path, caplog, pair):
    folder = folder_of(tmp_path, [name.format(number) for name in pair for number in range(8, 14)])
    left, right = list(range(6)), list(range(6, 12))
    assert levels(open_source(folder)) == left
    assert "holds several series" in caplog.text
    assert levels(open_source(folder, eye="right")) == right
    assert [levels(source) for source in open_series(folder, 2)] == [left, right]
    assert [levels(frames.values()) for frames in StereoSource(folder)] == [[n, n + 6] for n in left]


def test_series_that_may_be_parts_of_one_recording_are_all_read_unless_one_is_chosen(tmp_path, caplog):
    folder = folder_of(tmp_path, [f"{part}_{n}.png" for part in ("down", "up") for n in range(3)])
    assert levels(open_source(folder)) == list(range(6))
    assert "(down_*.png, up_*.png); they are read as one" in caplog.text
    assert levels(open_source(folder, topic="up_*.png")) == [3, 4, 5]
    with pytest.raises(InputError, match="has no series 'sideways'"):
        open_source(folder, topic="sideways")


@pytest.mark.parametrize("names", [("LEFT", "Right"), ("cam0", "cam1"), ("images_l", "images_r")])
def test_the_cameras_folders_go_by_many_names(tmp_path, names):
    folder_of(tmp_path, [f"{name}/1.png" for name in names])
    assert [levels(frames.values()) for frames in StereoSource(tmp_path)] == [[0, 1]]
    with pytest.raises(InputError, match=f"name one of its folders .*{names[0]}/"):
        open_source(tmp_path)


def write_stack(path, pages, **options):
    first, *rest = map(Image.fromarray, pages)
    first.save(path, save_all=True, append_images=rest, **options)
    return path


@pytest.mark.parametrize(
    ("name", "options"), [("a.TIFF", {}), ("a.tif", {"compression": "tiff_lzw"}), ("a.png", {})]
)
def test_every_page_of_a_stack_is_a_frame(tmp_path, name, options):
    pages = [np.full((8, 8, 3), (level, 0, 200), np.uint8) for level in range(5)]
    source = open_source(write_stack(tmp_path / name, pages, **options))
    assert source.length == 5
    np.testing.assert_array_equal([frame.image for frame in source], np.array(pages)[..., ::-1])


def test_a_folder_of_stacks_is_one_recording_and_a_thumbnail_is_no_frame(tmp_path, caplog):
    for part in range(2):
        pages = [np.full((8, 8), 3 * part + n, np.uint8) for n in range(3)]
        write_stack(tmp_path / f"{part}.tif", [*pages, np.zeros((2, 2), np.uint8)])
    found = dict(open_source(tmp_path).numbered())
    assert list(found) == levels(found.values()) == list(range(6))
    assert not caplog.text


def test_a_stack_that_is_cut_short_gives_its_start_with_a_warning(tmp_path, caplog):
    path = write_stack(tmp_path / "a.tif", [RAMP] * 6)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 20])
    assert len(list(open_source(path))) == 3
    assert "cut short or damaged after page 3" in caplog.text


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
@pytest.mark.parametrize("kind", ["folder", "stack", "colour stack", "bag"])
def test_pixels_in_the_low_bits_are_read_at_full_brightness_and_do_not_flicker(tmp_path, caplog, bits, kind):
    pictures = [RAMP, RAMP // 8]
    deep = [picture.astype(np.uint16) << (bits - 8) for picture in pictures]
    path = tmp_path / "a.tif"
    if kind == "bag":
        rows = [
            ("/c", IMAGE, n, image(one.view(np.uint8).reshape(24, 32, 2), n, "mono16"))
            for n, one in enumerate(deep, 1)
        ]
        path = write_mcap(tmp_path / "a.mcap", rows)
    elif kind == "stack":
        write_stack(path, deep)
    elif kind == "colour stack":
        cv2.imwritemulti(str(path), [np.dstack([one] * 3) for one in deep])
    else:
        path = tmp_path
        for number, one in enumerate(deep):
            write_image(path / f"{number}.png", one)
    np.testing.assert_array_equal([np.atleast_3d(f.image)[..., 0] for f in open_source(path)], pictures)
    assert not caplog.text


def test_a_camera_that_starts_in_the_dark_is_followed_up_to_its_depth(caplog):
    def decoded(level):
        data = np.array([level, 1], "<u2").tobytes()
        message = SimpleNamespace(encoding="mono16", width=2, height=1, step=4, is_bigendian=0, data=data)
        return decode_image(message, depth)[0, 0]

    depth = BitDepth()
    assert [decoded(level) for level in (200, 4000, 200)] == [200, 250, 12]
    assert "used 8 bits now use 12" in caplog.text


def write_tagged(path, tag):
    exif = Image.Exif()
    exif[274] = tag
    Image.fromarray(RAMP).save(path, exif=exif, quality=100)
    return path


def test_a_series_is_turned_by_its_orientation_tags_only_if_they_agree(tmp_path, caplog):
    for number in range(2):
        write_tagged(tmp_path / f"{number}.jpg", 3)
    np.testing.assert_allclose([f.image for f in open_source(tmp_path)], [RAMP[:, ::-1]] * 2, atol=2)
    assert not caplog.text
    write_tagged(tmp_path / "2.jpg", 6)
    np.testing.assert_allclose([f.image for f in open_source(tmp_path)], [RAMP] * 3, atol=2)
    assert "orientation tags differ" in caplog.text


@pytest.mark.parametrize(
    ("tag", "size", "said"),
    [(6, (32, 24), "ignoring the EXIF"), (6, (24, 32), ""), (3, (32, 24), "turned alike")],
)
def test_a_lens_tells_which_way_up_a_photograph_is_read(tmp_path, caplog, tag, size, said):
    source = open_source(write_tagged(tmp_path / "a.jpg", tag))
    suit_lens(source, Lens([[30, 0, 14], [0, 30, 14], [0, 0, 1]], size))
    assert next(iter(source)).size == size
    assert said in caplog.text if said else not caplog.text


def tiff_claiming(width, height):
    tags = [(256, width), (257, height), (258, 8), (259, 1), (262, 1), (273, 8), (278, height), (279, 1)]
    return (
        b"II*\0\x08\0\0\0\x08\0" + b"".join(struct.pack("<HHII", tag, 4, 1, n) for tag, n in tags) + bytes(4)
    )


@pytest.mark.parametrize(
    ("name", "data", "length", "cause"),
    [
        ("a.tif", tiff_claiming(30_000, 30_000), 0, "900 megapixels is too large"),
        ("a.tif", tiff_claiming(20_000, 20_000), 400_000_000, "400 megapixels is too large"),
        ("a.tif", tiff_claiming(10_000, 10_000), 0, "10000x10000 image is too large"),
        ("a.pgm", b"P5 17000 10 255 ", 0, "17000x10 image is too large"),
    ],
    ids=range(4),
)
def test_an_image_is_called_too_large_by_its_header(saved, name, data, length, cause):
    path = saved(data, name)
    with path.open("ab") as file:
        file.truncate(length or len(data))
    for read in (read_image, lambda path: list(open_source(path))):
        with pytest.raises(InputError, match=cause):
            read(path)
