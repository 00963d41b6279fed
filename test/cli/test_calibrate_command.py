from contextlib import closing
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from benchmarks.calibration_ranging import BOARD, worst_range_error
from uvms_vision.calibration import Board, View
from uvms_vision.cli.main import main
from uvms_vision.io import VideoWriter, create_bag, read_lens, read_rig, write_image
from uvms_vision.io.corner_tables import write_corners
from uvms_vision.io.media.board_sources import Wanted, open_pictures
from uvms_vision.io.rigs.rig_writer import write_rig
from uvms_vision.messages import target as messages
from uvms_vision.optics import Lens
from uvms_vision.sim.board_session import as_built, in_air, noisy_views, shoot

CHESS = "--chessboard 9x6 --square 0.04"
DOME = "--dome-port 0,0,0,0.045,0.004,1,1.49,1.339"


@pytest.fixture(autouse=True)
def rng(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def head_session():
    rng = np.random.default_rng(0)
    truth = as_built(read_rig("paper_head"), rng)
    return truth, [(shot.joints, shot.images(rng)) for shot in shoot(truth, BOARD, 10, rng)]


def calibrate(words):
    return main(["calibrate", "--out", "out", *words.split()])


def blank(*names, size=(48, 64)):
    for name in names:
        write_image(name, np.zeros(size, np.uint8))


def test_a_stereo_rig_from_folders_and_again_from_its_corners(rng, capsys):
    truth = as_built(read_rig("flat_stereo"), rng)
    for number, shot in enumerate(shoot(truth, BOARD, 10, rng)):
        for eye, image in shot.images(rng).items():
            write_image(f"pool/{eye}/<b>{number}.png", image)
    Path("pool/right/<b>4.png").write_bytes(b"cut short")
    assert calibrate(f"--rig flat_stereo --water pool {CHESS}") == 0
    assert "skipping pool/right/<b>4.png" in capsys.readouterr().err
    rig = read_rig("out/rig.yaml")
    assert worst_range_error(truth, rig, 3.0) < 0.005
    assert repr(read_lens("out/right.yaml")) == repr(rig.lens("right"))
    report = Path("out/report.html").read_text(encoding="utf-8")
    for part in (
        "Range error to expect",
        "views left out",
        "right_housing.distance",
        "Residuals",
        "&lt;b&gt;3.png",
    ):
        assert part in report

    first = Path("out/rig.yaml").read_text()
    again = (
        "--calibmar out/left_calibmar.yaml out/right_calibmar.yaml --water out/water_corners.csv --fit-index"
    )
    assert calibrate(again) == 2
    assert "rig.yaml: already exists" in capsys.readouterr().err
    assert Path("out/rig.yaml").read_text() == first
    assert calibrate(f"{again} --overwrite") == 0
    assert worst_range_error(truth, read_rig("out/rig.yaml"), 1.0) < 0.005
    assert "water.index" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_head_from_a_bag_with_the_lenses_of_its_camera_info(head_session, capsys):
    pytest.importorskip("rosbags")
    truth, moments = head_session
    with closing(create_bag("dive")) as bag:
        bag.add_topic("/joint_states", "sensor_msgs/msg/JointState")
        for eye in truth.eyes:
            bag.add_topic(f"/{eye}/image_raw/compressed", "sensor_msgs/msg/CompressedImage")
            bag.add_topic(f"/{eye}/camera_info", "sensor_msgs/msg/CameraInfo")
        for second, (joints, images) in enumerate(moments, 1):
            now = second * 10**9
            for step in (-1, 1):
                at = now + step * 10**7
                bag.write(
                    "/joint_states",
                    at,
                    messages.joint_state_fields(at, truth.head.names, joints + 0.01 * step),
                )
            for eye, image in images.items():
                info = messages.camera_info_fields(now, eye, truth.lens(eye))
                picture = {
                    "header": info["header"],
                    "format": "png",
                    "data": cv2.imencode(".png", image)[1].ravel(),
                }
                bag.write(f"/{eye}/camera_info", now + 10**8, info)
                bag.write(f"/{eye}/image_raw/compressed", now + 10**8, picture)
    write_rig("guess.yaml", read_rig("paper_head").with_lens("left", None).with_lens("right", None))
    assert calibrate(f"--rig guess.yaml --water dive {CHESS}") == 0
    assert worst_range_error(truth, read_rig("out/rig.yaml"), 1.0) < 0.005
    assert "cannot fix tilt.offset" in capsys.readouterr().err
    assert calibrate(f"--rig guess.yaml --water dive {CHESS} --left /nothing --overwrite") == 2
    assert "choose one Image topic with --left" in capsys.readouterr().err


@pytest.mark.slow
def test_a_head_from_pictures_and_a_table_of_joints(head_session):
    truth, moments = head_session
    rows = ["view,tilt,slide,left_pan,right_pan"]
    for number, (joints, images) in enumerate(moments):
        rows.append(",".join(map(str, [number, *joints])))
        for eye, image in images.items():
            write_image(f"pool/{eye}-{number:04}.png", image)
    Path("joints.csv").write_text("\n".join(rows))
    assert calibrate(f"--rig paper_head --water pool --joints joints.csv {CHESS}") == 0
    assert worst_range_error(truth, read_rig("out/rig.yaml"), 1.0) < 0.005


def test_a_lens_alone_from_a_video(rng):
    rig = in_air(read_rig("flat_stereo"), "left")
    with closing(VideoWriter(Path("air.avi"), 10.0)) as video:
        for shot in shoot(rig, BOARD, 6, rng, (0.35, 0.6)):
            image = cv2.cvtColor(shot.images(rng)["left"], cv2.COLOR_GRAY2BGR)
            for _ in range(2):
                video.write(image)
    assert calibrate(f"--air air.avi {CHESS}") == 0
    np.testing.assert_allclose(read_lens("out/left.yaml").matrix, rig.lens("left").matrix, atol=2)
    assert sorted(file.name for file in Path("out").iterdir()) == [
        "air_corners.csv",
        "left.yaml",
        "report.html",
    ]


def test_a_dome_from_tables_and_eight_numbers(rng, capsys):
    truth = read_rig("dome_mono")
    for medium, rig in (("air", in_air(truth, "left")), ("water", truth)):
        write_corners(f"{medium}.csv", noisy_views(shoot(rig, BOARD, 8, rng, (0.35, 0.7)), 0.02, rng))
    words = f"{DOME} --air air.csv --water water.csv --lens-model equidistant"
    assert calibrate(words) == 2
    assert "give --size" in capsys.readouterr().err
    assert calibrate(f"{words} --size 640x480") == 0
    np.testing.assert_allclose(
        read_rig("out/rig.yaml").eyes["left"].housing.centre, (0.001, -0.001, -0.005), atol=3e-4
    )


def test_a_pair_from_water_alone_with_no_first_guess(rng, capsys):
    truth = as_built(read_rig("flat_stereo"), rng)
    for name in ("monday", "tuesday"):
        write_corners(f"{name}.csv", noisy_views(shoot(truth, BOARD, 5, rng), 0.05, rng))
    assert calibrate("--water monday.csv tuesday.csv") == 2
    assert "give --size" in capsys.readouterr().err
    assert calibrate("--water monday.csv tuesday.csv --size 640x480") == 0
    assert "10 views" in (printed := capsys.readouterr().out)
    assert "no housing" in printed
    assert worst_range_error(truth, read_rig("out"), 1.0) < 0.02
    assert "right.lens.focal" in Path("out/report.html").read_text(encoding="utf-8")

    first, second = (Path(f"{name}.csv").read_text().splitlines(True) for name in ("monday", "tuesday"))
    Path("joined.csv").write_text("".join(first + second[1:]))
    assert calibrate("--water joined.csv --size 640x480 --overwrite") == 2
    assert "has its points twice" in capsys.readouterr().err


@pytest.fixture(scope="module")
def pool_pairs():
    rng = np.random.default_rng(3)
    truth = as_built(read_rig("flat_stereo"), rng)
    return truth, [shot.images(rng) for shot in shoot(truth, BOARD, 8, rng)]


def test_cameras_with_their_own_counters_are_paired_by_what_they_saw(pool_pairs, capsys):
    truth, pairs = pool_pairs
    for number, images in enumerate(pairs):
        write_image(f"pool/LEFT/IMG_{number + 12}.png", images["left"])
        write_image(f"pool/Right/IMG_{number + 11}.png", images["right"])
    blank("pool/Right/IMG_10.png", size=(480, 640))
    assert calibrate(f"--rig flat_stereo --water pool {CHESS}") == 0
    assert "the left camera's picture 1 with the right one's 2" in capsys.readouterr().err
    assert worst_range_error(truth, read_rig("out/rig.yaml"), 1.0) < 0.005


def test_photographs_are_fitted_as_stored_if_their_orientation_tags_differ(rng, capsys):
    rig = in_air(read_rig("flat_stereo"), "left")
    rig = rig.with_lens("left", Lens([[430, 0, 335], [0, 430, 228], [0, 0, 1]], (640, 480)))
    Path("air").mkdir()
    for number, shot in enumerate(shoot(rig, BOARD, 6, rng, (0.35, 0.6))):
        exif = Image.Exif()
        exif[274] = (1, 6, 3)[number % 3]
        Image.fromarray(shot.images(rng)["left"]).save(f"air/{number}.jpg", exif=exif, quality=95)
    assert calibrate(f"--air air {CHESS}") == 0
    assert "orientation tags differ" in capsys.readouterr().err
    np.testing.assert_allclose(read_lens("out/left.yaml").matrix, rig.lens("left").matrix, atol=2)


def test_a_charuco_board_that_is_counted_wrongly(rng, capsys):
    rig = in_air(read_rig("flat_stereo"), "left")
    shots = shoot(rig, Board(6, 4, 0.05, 0.035), 5, rng, (0.35, 0.5))
    first, *rest = (Image.fromarray(shot.images(rng)["left"]) for shot in shots)
    first.save("air.tif", save_all=True, append_images=rest)
    assert calibrate("--air air.tif --charuco 6x4 --square 0.05 --marker 0.035") == 2
    assert "a board of 7 squares across, not 6" in capsys.readouterr().err
    assert calibrate("--air air.tif --charuco 5x7 --square 0.05 --marker 0.035") == 0
    assert "taken for --charuco 7x5" in capsys.readouterr().err
    np.testing.assert_allclose(read_lens("out/left.yaml").matrix, rig.lens("left").matrix, atol=3)


@pytest.mark.slow
def test_a_lens_that_was_calibrated_in_water_is_refused_behind_a_port(rng, capsys):
    write_corners("pool.csv", noisy_views(shoot(read_rig("flat_stereo"), BOARD, 6, rng), 0.05, rng))
    assert calibrate("--water pool.csv --size 640x480") == 0
    Path("out").rename("wet")
    for lenses in ("--lens wet/left.yaml wet/right.yaml", "--air pool.csv"):
        assert calibrate(f"--rig flat_stereo --water pool.csv {lenses}") == 2
        assert "the left lens looks calibrated in water" in capsys.readouterr().err


def test_swapped_cameras_are_named(rng, capsys):
    views = noisy_views(shoot(read_rig("flat_stereo"), BOARD, 6, rng), 0.05, rng)
    write_corners(
        "pool.csv", [View(v.name, {"left": v.eyes["right"], "right": v.eyes["left"]}) for v in views]
    )
    assert calibrate("--rig flat_stereo --water pool.csv") == 0
    assert "Are their pictures swapped?" in capsys.readouterr().err


@pytest.mark.parametrize("other", ["/tracker/debug_image", "/camera/image_rect", "/depth/image_raw"])
def test_a_bag_of_one_camera_with_other_images_gives_one_eye(other):
    with closing(create_bag("dive")) as bag:
        for topic, level in (("/camera/image_raw", 7), (other, 99)):
            data = cv2.imencode(".png", np.full((8, 8), level, np.uint8))[1].ravel()
            bag.add_topic(f"{topic}/compressed", "sensor_msgs/msg/CompressedImage")
            fields = {"header": messages.header_fields(1, "camera"), "format": "png", "data": data}
            bag.write(f"{topic}/compressed", 1, fields)
    ((_, capture),) = open_pictures([Path("dive")], Wanted())[0]
    assert {eye: frame.image.max() for eye, frame in capture.frames.items()} == {"left": 7}


def test_the_real_dome_from_its_images(data):
    folder = data / "refraction/dome_mono"
    port = "--dome-port 0,0,0,0.043552,0.00375,1,1.495,1.333"
    assert calibrate(f"{port} --air {folder}/air --water {folder}/water --chessboard 8x6 --square 0.03") == 0
    # Where a fit to all 183 lists of corners puts it.
    np.testing.assert_allclose(
        read_rig("out/rig.yaml").eyes["left"].housing.centre, (0.001, -0.001, -0.005), atol=0.002
    )


def test_with_no_pictures_it_converts():
    assert calibrate("--rig flat_stereo") == 0
    assert (
        "FLATPORT --ImageReader.camera_refrac_params 0,0,1,0.015,0.008,1,1.52,"
        in Path("out/right_calibmar.yaml").read_text()
    )


@pytest.mark.parametrize(
    ("files", "pairs"),
    [
        ("a/1.png a/2.png a/3.png b/01.png b/03.png", [("1.png", 2), ("2.png", 1), ("3.png", 2)]),
        ("a/IMG_7.png a/IMG_10.png b/DSC_1.png b/DSC_2.png", [("IMG_7.png", 2), ("IMG_10.png", 2)]),
    ],
)
def test_pictures_pair_by_name_or_else_by_order(files, pairs):
    blank(*files.split())
    captures, _ = open_pictures([Path("a"), Path("b")], Wanted())
    assert [(name, len(capture.frames)) for name, capture in captures] == pairs


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"--air dark --water dark {CHESS}", "give a first guess"),
        ("--rig dome_mono --water dark", "describe the board"),
        ("--rig dome_mono --water dark --chessboard 9by6", "as in 8x6"),
        ("--rig dome_mono --water dark --charuco 9x6 --square 0.04", "--charuco and --marker go together"),
        (f"--rig dome_mono --water dark {CHESS}", "the board is in none of 1 views"),
        (f"--rig dome_mono --water missing {CHESS}", "missing: no such file"),
        (f"--rig dome_mono --water mixed {CHESS}", "images change from 64x48 to 32x32"),
        (f"--rig dome_mono --water dark dark {CHESS}", "at most one source for each camera"),
        (
            f"--rig dome_mono --water dark {CHESS} --hold dome",
            "'dome' is none of the parameters: housing.centre_x",
        ),
        (f"--rig paper_head --water dark dark {CHESS}", "need a table of --joints"),
        ("--rig flat_stereo --lens one.yaml", "a file for each of the rig's cameras"),
        ("--flat-port 0,0,1,0.02", "--flat-port: a port takes 8 numbers, got 4"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(words, cause, capsys):
    blank("dark/1.png", "mixed/1.png")
    blank("mixed/2.png", size=(32, 32))
    assert calibrate(words) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not Path("out").exists()
