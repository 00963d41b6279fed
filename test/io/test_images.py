import struct
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from uvms_vision.errors import InputError
from uvms_vision.io import decode_image, read_image, write_image

BGR = np.random.default_rng(0).integers(0, 256, (6, 8, 3), np.uint8)
ORANGE = np.full((6, 8, 3), (30, 120, 220), np.uint8)


def message(pixels, encoding, padding=0, **changes):
    rows = [row.tobytes() + b"\xee" * padding for row in pixels]
    fields = {"height": len(pixels), "width": pixels.shape[1], "step": len(rows[0]), "data": b"".join(rows)}
    big = pixels.dtype.byteorder == ">"
    return SimpleNamespace(encoding=encoding, is_bigendian=big, **{**fields, **changes})


def encoded(image, suffix):
    return cv2.imencode(suffix, image)[1].tobytes()


def mosaic(pattern):
    tile = np.reshape([ORANGE[0, 0, "bgr".index(colour)] for colour in pattern], (2, 2))
    return np.tile(tile, (3, 4))


@pytest.mark.parametrize("order", ["bgr", "rgb", "bgra", "rgba", "mono"])
@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2"])
@pytest.mark.parametrize("padding", [0, 5])
def test_channel_order_depth_byte_order_and_padding(order, dtype, padding):
    planes = dict(zip("bgra", [*np.moveaxis(BGR, 2, 0), BGR[..., 0] // 2], strict=True))
    pixels = planes["g"] if order == "mono" else np.dstack([planes[name] for name in order])
    stored = pixels if dtype == "u1" else (pixels.astype(np.uint16) * 256 + 77).astype(dtype)
    image = decode_image(message(stored, f"{order}{8 * stored.itemsize}", padding))
    np.testing.assert_array_equal(image, planes["g"] if order == "mono" else BGR)
    assert image.flags.writeable


@pytest.mark.parametrize("pattern", ["rggb", "bggr", "gbrg", "grbg"])
def test_bayer_raw_and_compressed(pattern):
    np.testing.assert_array_equal(decode_image(message(mosaic(pattern), f"bayer_{pattern}8")), ORANGE)
    packed = SimpleNamespace(
        format=f"bayer_{pattern}8; png compressed ", data=encoded(mosaic(pattern), ".png")
    )
    np.testing.assert_array_equal(decode_image(packed), ORANGE)


@pytest.mark.parametrize(
    ("encoding", "order"), [("yuv422", "uyvy"), ("uyvy", "uyvy"), ("yuv422_yuy2", "yuyv"), ("yuyv", "yuyv")]
)
def test_both_yuv_orders_under_both_names(encoding, order):
    red_in_bt601 = {"y": 81, "u": 90, "v": 240}
    pixels = np.tile(np.array([red_in_bt601[name] for name in order], np.uint8), (6, 4)).reshape(6, 8, 2)
    np.testing.assert_allclose(decode_image(message(pixels, encoding))[3, 3], (0, 0, 255), atol=2)


@pytest.mark.parametrize(("encoding", "red"), [("nv12", (90, 240)), ("nv21", (240, 90))])
@pytest.mark.parametrize("layout", [{}, {"padding": 4}, {"step": 12}], ids=str)
def test_nv12_and_nv21(encoding, red, layout):
    brightness, colour = np.full((6, 8), 81, np.uint8), np.tile(np.array(red, np.uint8), (3, 4))
    brightness[4:], colour[2:] = 235, 128
    image = decode_image(message(np.vstack([brightness, colour]), encoding, height=6, **layout))
    np.testing.assert_allclose(image[:4], np.full((4, 8, 3), (0, 0, 255)), atol=2)
    np.testing.assert_allclose(image[4:], np.full((2, 8, 3), 255), atol=2)


@pytest.mark.parametrize(
    ("name", "suffix", "stored"),
    [
        ("jpg", ".jpg", ORANGE),
        ("png", ".png", ORANGE),
        ("rgb8; jpeg compressed bgr8", ".jpg", ORANGE),
        ("rgb8; png compressed rgb8", ".png", ORANGE[..., ::-1]),
    ],
)
def test_compressed_formats(name, suffix, stored):
    image = decode_image(SimpleNamespace(format=name, data=encoded(stored, suffix)))
    np.testing.assert_allclose(image.astype(int), ORANGE, atol=2)


def png_claiming(width, height):
    data = encoded(BGR, ".png")
    return data[:16] + struct.pack(">II", width, height) + data[24:]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (message(BGR, "bgr8", width=0), "empty"),
        (message(BGR, "bgr8", width=20_000), "past the limit"),
        (message(BGR, "bgra8"), "step 24 contradicts"),
        (message(np.zeros((4, 100, 3), np.uint8), "mono8"), "step 300 contradicts"),
        (message(BGR, "bgr8", data=bytes(100)), "takes 144 bytes, but has 100"),
        (message(BGR[:, :7, :2], "uyvy"), "even width"),
        (message(BGR, "nv24"), "'nv24' is not supported; use rgb"),
        (message(BGR[..., 0], "nv12"), "takes 72 bytes, but has 48"),
        (message(BGR[:5, :, 0], "nv21"), "even size"),
        (SimpleNamespace(format="h264", data=b"1"), "'h264' is not supported"),
        (SimpleNamespace(format="jpeg", data=b""), "empty"),
        (SimpleNamespace(format="jpeg", data=b"words"), "damaged"),
        (SimpleNamespace(format="jpeg", data=encoded(BGR, ".jpg")[:-20]), "cut short"),
        (SimpleNamespace(format="png", data=encoded(BGR, ".png")[:-20]), "cut short"),
        (SimpleNamespace(format="png", data=png_claiming(10_000, 10_000)), "past the limit"),
    ],
)
def test_a_bad_image_is_refused_with_its_cause(bad, cause):
    with pytest.raises(InputError, match=cause):
        decode_image(bad)


def test_files_round_trip_under_any_name(tmp_path):
    path = tmp_path / "new" / "r\N{LATIN SMALL LETTER E WITH ACUTE}cif.PNG"
    write_image(path, BGR)
    np.testing.assert_array_equal(read_image(path), BGR)
    write_image(path, BGR[..., 0].astype(np.uint16) << 8)
    np.testing.assert_array_equal(read_image(path), BGR[..., 0])
    with pytest.raises(InputError, match="names no image format"):
        write_image(tmp_path / "reef.txt", BGR)
