"""Each reader of ours, on sound files that are changed at random: a result or one clear line, never a crash
or a hang.

The draws are seeded. UVMS_FUZZ_ROUNDS makes more of them, and UVMS_FUZZ_SEED others.
"""

import os
import random
import re
import signal
import struct
import tarfile
from contextlib import closing, contextmanager
from functools import partial
from types import SimpleNamespace

import cv2
import made_stereo
import numpy as np
import pytest
from made_bags import IMAGE, ROS2, compress_file, image, write_db3, write_mcap, write_ros1
from made_videos import write_video
from PIL import Image
from ptv.test_ptv_files import CONTROL, ORIENTATION

from uvms_vision.console.protocol import parse
from uvms_vision.errors import InputError
from uvms_vision.io import create_bag, decode_image, open_bag, open_source, read_image, read_lens, read_rig
from uvms_vision.io.corner_tables import read_corners, read_joints
from uvms_vision.io.marker_sets import read_dictionary, read_marker_set
from uvms_vision.io.media.flo import read_flo
from uvms_vision.io.media.ros_images import ENCODINGS
from uvms_vision.io.media.series_names import images_in, split_series
from uvms_vision.io.point_tables import read_points
from uvms_vision.io.rigs.calibmar import read_calibmar, write_calibmar
from uvms_vision.io.rigs.openptv import read_openptv
from uvms_vision.io.rigs.rig_file import shipped_rigs
from uvms_vision.io.shipped import shipped_folder
from uvms_vision.messages.target import header_fields
from uvms_vision.replay import Job
from uvms_vision.replay.batch import replay_many
from uvms_vision.replay.settings import read_replay_settings

ROUNDS = int(os.environ.get("UVMS_FUZZ_ROUNDS", "60"))
SEED = os.environ.get("UVMS_FUZZ_SEED", "")
PIXELS = np.random.default_rng(0).integers(0, 256, (6, 8, 3), np.uint8)
WORDS = [
    *[
        "0",
        "-1",
        "0.0",
        "1e308",
        "-1e308",
        "1e-320",
        "1e999",
        ".nan",
        ".inf",
        "nan",
        "1,5",
        "null",
        "true",
        "[]",
        "{}",
        "[[1]]",
        "{a:1}",
        "*a",
        "&a",
        "!!x",
        '""',
        "'",
        '"',
        "-",
    ],
    *("", "9" * 30, "9" * 400, "4294967296", "\N{SUPERSCRIPT TWO}", "\0", "\n", ": ", "<a>", "\\"),
]
MARKER_SET = """version: 1
dictionary: DICT_4X4_50
size: 0.08
markers:
  3: {name: valve, size: 0.05}
boards:
  panel: {grid: {columns: 2, rows: 2, pitch: 0.1, first: 10}}
  tool:
    markers:
      20: {position: [0.0, 0.1, 0.0], rpy: [0.0, 0.0, 1.5]}
      21: {position: [0.1, 0.0, 0.0]}
"""
TEXTS = {
    "marker set": (read_marker_set, MARKER_SET),
    "dictionary": (
        read_dictionary,
        'nmarkers: 2\nmarkersize: 3\nmarker_0: "110100011"\nmarker_1: "001011101"\n',
    ),
    "settings": (read_replay_settings, (shipped_folder("config") / "replay.yaml").read_text()),
    "points": (read_points, "frame;x;y;size;mass\n0;1,5;2;1;9\n1;3;-4;2;7\n"),
    "points with units": (
        read_points,
        'ID\tPOSITION_X\tPOSITION_Y\tFRAME\tmass\nId\tX\tY\tFrame\n\t(px)\t(px)\n1\t"1,200.5"\t2.5\t0\t9\n',
    ),
    "a lens": (
        read_lens,
        made_stereo.ros_yaml(made_stereo.K1, made_stereo.D1, made_stereo.R1, made_stereo.P1),
    ),
    "a lens from ost.txt": (partial(read_lens, camera="right"), made_stereo.ost()),
    "joints": (
        read_joints,
        "view,tilt_deg,slide (mm),left_pan,right_pan\na,-30,100,0.1,-0.1\nb,-20,50,0,0\n",
    ),
    "corners": (
        read_corners,
        "view,camera,x_mm,y,z,u,v\n" + "".join(f"a,left,{n},{n % 3},0,{n},{n * n}\n" for n in range(9)),
    ),
    "an order": (
        lambda path: parse(path.read_text(errors="replace")),
        '{"type": "select", "seen": 1.5, "eye": "left", "stamp": "12", "box": [1, 2, 30, 40]}',
    ),
    **{
        kind: (read_rig, getattr(made_stereo, kind)())
        for kind in ("kalibr", "kitti_raw", "kitti_odometry", "ost", "orb_slam")
    },
    "zed": (partial(read_rig, rectified=True), made_stereo.zed()),
    "middlebury": (read_rig, made_stereo.MIDDLEBURY),
    **{name: (read_rig, path.read_text()) for name, path in shipped_rigs().items()},
}


def mutated(data, chance):
    """Words are swapped for awkward ones, lines moved, and bytes changed, cut or set to extremes."""
    for _ in range(chance.choice([1, 1, 2, 4])):
        at, way = chance.randrange(len(data) + 1), chance.random()
        words = list(re.finditer(rb"\[[^][]*\]|[-\w.]+" if way < 0.2 else rb"[-\w.]+", data))
        if way < 0.6 and words:
            word = chance.choice(words)
            data = data[: word.start()] + chance.choice(WORDS).encode() + data[word.end() :]
        elif way < 0.7:
            lines = data.splitlines(keepends=True) or [b""]
            lines[chance.randrange(len(lines))] = chance.choice([b"", *lines])
            data = b"".join(lines)
        else:
            data = damaged(data, at, chance)
    return data


def damaged(data, at, chance):
    patch = chance.choice(
        [chance.randbytes(1), chance.randbytes(4), b"\xff" * 8, bytes(8), b"\xff\xff\xff\x7f", None]
    )
    return data[:at] if patch is None else data[:at] + patch + data[at + len(patch) :]


class HangError(BaseException):
    """No reader can take it for a damaged file."""


@contextmanager
def time_limit(seconds=30):
    """Of processor time, so that a busy machine does not count."""

    def stop(*_):
        raise HangError

    previous = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def assert_survives(read, path, is_text=True, may_take_all=False):
    sound = path.read_bytes()
    read(path)
    chance, refusals = random.Random(SEED + path.name), []
    for _ in range(ROUNDS):
        used = [at for at, byte in enumerate(sound) if byte]
        path.write_bytes(mutated(sound, chance) if is_text else damaged(sound, chance.choice(used), chance))
        try:
            with time_limit():
                read(path)
        except InputError as error:
            refusals.append(str(error))
    assert refusals or may_take_all
    assert all(refusal.isprintable() and len(refusal) < 2000 for refusal in refusals), max(refusals, key=len)


@pytest.mark.parametrize("name", TEXTS)
def test_typed_files(saved, name):
    read, text = TEXTS[name]
    assert_survives(read, saved(text, name))


def test_real_calibrations(data, saved):
    for path in sorted(path for path in (data / "camera_info").rglob("*.*") if "custom" not in path.name):
        cameras = {"opencv_stereo.xml": 1, "kalibr_camchain_euroc.yaml": 0}
        camera = "left_camera" if "umvs" in path.name else cameras.get(path.name)
        assert_survives(partial(read_lens, camera=camera), saved(path.read_bytes(), path.name))


@pytest.mark.parametrize("suffix", [".yml", ".xml", ".npz", ".mat"])
def test_stereo_calibrations(tmp_path, suffix):
    path, arrays = tmp_path / f"pair{suffix}", {**made_stereo.RAW, "Q": made_stereo.Q}
    if suffix == ".npz":
        np.savez(path, **arrays)
    elif suffix == ".mat":
        made_stereo.mat(path, made_stereo.matlab_struct())
    else:
        made_stereo.file_storage(path, **arrays)
    assert_survives(partial(read_rig, rectified=suffix == ".xml"), path, is_text=suffix in (".yml", ".xml"))


@pytest.mark.parametrize("kind", ["bouguet", "matlab 2022", "json", "archive", "ros folder", "arrays"])
def test_further_stereo_calibrations(tmp_path, saved, kind):
    pair, read = made_stereo, read_rig
    left = saved(pair.ros_yaml(pair.K1, pair.D1, pair.R1, pair.P1), "left.yaml")
    path = saved(pair.ros_yaml(pair.K2, pair.D2, pair.R2, pair.P2), "right.yaml")
    if kind == "json":
        path = pair.file_storage(tmp_path / "pair.json", **pair.RAW)
    elif kind == "archive":
        with tarfile.open(tmp_path / "calibrationdata.tar.gz", "w:gz") as archive:
            for file in (left, path):
                archive.add(file, file.name, filter=lambda entry: setattr(entry, "mtime", 0) or entry)
        path = tmp_path / "calibrationdata.tar.gz"
    elif kind in ("ros folder", "arrays"):
        for name, array in pair.RAW.items() if kind == "arrays" else ():
            left.unlink(missing_ok=True)
            np.save(path := tmp_path / f"{name}.npy", array)
        read = lambda _: read_rig(tmp_path)  # noqa: E731
    else:
        path = pair.mat(tmp_path / "a.mat", pair.bouguet() if kind == "bouguet" else pair.matlab_struct(True))
    assert_survives(read, path, is_text=path.suffix in (".json", ".yaml"))


def test_real_stereo_calibrations(data, saved):
    paths = [path for path in (data / "stereo/calibrations").iterdir() if "pinax" not in path.name]
    for path in [*sorted(paths), data / "stereo/reef/stereo_calib.mat"]:
        assert_survives(read_rig, saved(path.read_bytes(), path.name), path.suffix not in (".npz", ".mat"))


def test_calibmar(tmp_path):
    write_calibmar(tmp_path / "camera.yaml", read_rig("dome_mono").camera("left"))
    assert_survives(lambda path: read_calibmar([path]), tmp_path / "camera.yaml")


@pytest.mark.parametrize("name", ["parameters/ptv.par", "cal/a.tif.ori", "cal/a.tif.addpar"])
def test_openptv(tmp_path, saved, name):
    for folder in ("parameters", "cal"):
        (tmp_path / folder).mkdir()
    saved(CONTROL, "parameters/ptv.par")
    saved("1e-5 0 0 0 0 1 0", "cal/a.tif.addpar")
    for camera in "ab":
        saved(ORIENTATION, f"cal/{camera}.tif.ori")
    assert_survives(lambda _: read_openptv(tmp_path), tmp_path / name)


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.ts", "a.avi", "a.h264"])
def test_videos(tmp_path, name):
    path = write_video(tmp_path / name, count=6, options={"qmin": "40", "qmax": "51"})
    assert_survives(lambda path: list(open_source(path)), path, is_text=False, may_take_all=True)


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.webp"])
def test_stacks(tmp_path, name):
    first, *rest = (Image.fromarray(PIXELS // n) for n in (1, 2, 3))
    first.save(tmp_path / name, save_all=True, append_images=rest)
    assert_survives(lambda path: list(open_source(path)), tmp_path / name, is_text=False)


def test_a_folders_names(tmp_path):
    chance, pieces = (
        random.Random(SEED),
        ["left", "R", "cam", "_", ".", ",", "0", "1", "05", "9" * 40, "\u0663"],
    )
    for number in range(ROUNDS):
        (folder := tmp_path / str(number)).mkdir()
        for _ in range(chance.randrange(1, 9)):
            (folder / f"a{''.join(chance.choices(pieces, k=chance.randrange(4)))}.png").touch()
        files = images_in(folder)
        assert sorted(files) == sorted(folder.iterdir())
        if series := split_series(files):
            split = [file for own in series.files.values() for file in own]
            assert len(files) / 2 < len(set(split)) == len(split)


@pytest.mark.parametrize("name", ["dive/metadata.yaml", "out/summary.csv", "out/dive/result.json"])
def test_what_a_batch_reads_beside_its_bags(tmp_path, name):
    with closing(create_bag(tmp_path / "dive")) as bag:
        bag.add_topic("/camera", "sensor_msgs/msg/CompressedImage")
        data = cv2.imencode(".png", PIXELS)[1].ravel()
        bag.write("/camera", 1, {"header": header_fields(1), "format": "png", "data": data})
    job = Job(tmp_path / "dive", tmp_path / "out", video=False)

    def read(_, pool=lambda task, jobs: (outcome for outcome in ())):
        return list(replay_many(job, [job.bag], pool)), open_bag(job.bag)

    read(None, lambda task, jobs: ((each, task(each)) for each in jobs))
    assert_survives(read, tmp_path / name, may_take_all=True)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".bmp", ".ppm", ".flo"])
def test_image_files(saved, suffix):
    if suffix == ".flo":
        assert_survives(
            read_flo, saved(struct.pack("<4sii4f", b"PIEH", 2, 1, 1, 2, 3, 4), "a.flo"), is_text=False
        )
    else:
        assert_survives(
            read_image, saved(cv2.imencode(suffix, PIXELS)[1].tobytes(), f"a{suffix}"), is_text=False
        )


@pytest.mark.parametrize("name", ["a.mcap", "zstd.mcap", "a.db3", "a.bag", "lz4.bag", "whole.mcap"])
def test_bags_as_far_as_their_images(tmp_path, name):
    rows = [("/camera", IMAGE, stamp, image(PIXELS, stamp)) for stamp in range(10**9, 10**9 + 2)]
    write = {".mcap": write_mcap, ".db3": write_db3, ".bag": write_ros1}[(tmp_path / name).suffix]
    packing = {"zstd.mcap": "ZSTD", "lz4.bag": "LZ4"}.get(name)
    path = write(tmp_path / name, rows, **({"compression": packing} if packing else {}))
    path = compress_file(path) if name == "whole.mcap" else path
    assert_survives(lambda path: list(open_source(path)), path, is_text=False)


def test_a_definition_with_a_damaged_name_gives_way_to_that_of_ros(tmp_path):
    definition = ROS2.generate_msgdef(IMAGE, ros_version=2)[0].replace("encoding", "encodinx")
    path = write_mcap(tmp_path / "a.mcap", [("/camera", IMAGE, 1, image(PIXELS, 1))], {IMAGE: definition})
    (frame,) = open_source(path)
    np.testing.assert_array_equal(frame.image, PIXELS)


def test_image_messages_of_any_layout():
    chance, decoded = random.Random(SEED), 0
    for _ in range(50 * ROUNDS):
        width, height, pixel = chance.randrange(6), chance.randrange(6), chance.choice([1, 2, 3, 4, 6, 8])
        step = width * pixel + chance.choice([0, 0, 0, 1, 3])
        data = chance.randbytes(max(step * height - chance.choice([0, 0, 0, 1, -1]), 0))
        fields = {
            "width": width,
            "height": height,
            "step": step,
            "is_bigendian": chance.randrange(2),
            "data": data,
        }
        try:
            picture = decode_image(SimpleNamespace(encoding=chance.choice([*ENCODINGS]), **fields))
        except InputError:
            continue
        assert (picture.dtype, picture.shape[:2]) == (np.uint8, (height, width))
        decoded += 1
    assert decoded > ROUNDS
