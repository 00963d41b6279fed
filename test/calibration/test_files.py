import numpy as np
import pytest
import yaml

from uvms_vision.calibration import Board
from uvms_vision.errors import InputError
from uvms_vision.io import read_lens, read_rig
from uvms_vision.io.corner_tables import read_corners, read_joints, write_corners
from uvms_vision.io.rigs.calibmar import port_parameters, read_calibmar, write_calibmar
from uvms_vision.io.rigs.rig_writer import write_camera_info, write_rig
from uvms_vision.optics import Lens
from uvms_vision.sim.board_session import as_built, noisy_views, shoot

PIXELS = [[20.0, 30.0], [320.0, 240.0], [600.0, 400.0]]
CALIBMAR = """model: SIMPLE_RADIAL
# f, cx, cy, k
parameters: [800, 640, 480, -0.1]
non_svp_model: DOMEPORT
non_svp_parameters: [0.001, -0.002, 3e-03, 0.05, 0.007, 1.003, 1.473, 1.333]
width: 1280
height: 960
# target: chessboard, 10, 7, 0.04"""
TABLE = "view,x,y,z,u,v\na,0.01,0.02,0,100.5,200.25\n"


def built(name):
    return as_built(read_rig(name), np.random.default_rng(0))


def assert_same_rays(first, second):
    joints = np.array([-0.3, 0.1, 0.2, -0.1])
    for eye in first.eyes:
        rays = [rig.camera(eye, joints).unproject(PIXELS) for rig in (first, second)]
        np.testing.assert_allclose(*rays, atol=1e-8)


@pytest.mark.parametrize("name", ["paper_head", "flat_stereo", "dome_mono"])
def test_a_written_rig_reads_back(name, tmp_path):
    rig = built(name)
    write_rig(tmp_path / "rig.yaml", rig, "A comment")
    back = read_rig(tmp_path / "rig.yaml")
    assert_same_rays(rig, back)
    np.testing.assert_allclose(back.vehicle_from_mount, rig.vehicle_from_mount, atol=1e-8)
    assert (back.index_sigma, back.vehicle_frame) == (rig.index_sigma, rig.vehicle_frame)
    if rig.head:
        assert back.eyes["left"].housing is back.eyes["right"].housing
        assert (back.eyes["left"].housing.length, back.head.tilt) == (0.595, rig.head.tilt)


def test_a_rig_that_could_not_be_read_leaves_the_old_file(tmp_path):
    (path := tmp_path / "rig.yaml").write_text("old")
    with pytest.raises(InputError, match="focal"):
        write_rig(path, read_rig("dome_mono").with_lens("left", Lens(np.eye(3), (640, 480))))
    assert path.read_text() == "old"


def test_camera_info_has_the_keys_of_ros(tmp_path):
    lens = read_rig("dome_mono").lens("left")
    write_camera_info(tmp_path / "left.yaml", lens, "left")
    assert repr(read_lens(tmp_path / "left.yaml")) == repr(lens)
    document = yaml.safe_load((tmp_path / "left.yaml").read_text())
    assert document["projection_matrix"] == {
        "rows": 3,
        "cols": 4,
        "data": [450, 0, 319.5, 0, 0, 450, 239.5, 0, 0, 0, 1, 0],
    }


def test_calibmars_file_is_read(tmp_path):
    (path := tmp_path / "calibration.yaml").write_text(CALIBMAR)
    camera = read_calibmar([path]).camera("left")
    assert repr(camera.lens) == repr(Lens([[800, 0, 640], [0, 800, 480], [0, 0, 1]], (1280, 960), [-0.1]))
    dome = camera.housing
    numbers = [*dome.centre, dome.radius, dome.thickness, dome.n_air, dome.n_wall, dome.n_water]
    assert numbers == [0.001, -0.002, 0.003, 0.05, 0.007, 1.003, 1.473, 1.333]
    write_calibmar(path, camera)
    assert yaml.safe_load(path.read_text())["non_svp_parameters"] == numbers
    assert "camera_params 800,800,640.5,480.5,-0.1,0,0,0 " in path.read_text()


@pytest.mark.parametrize("name", ["flat_stereo", "dome_mono"])
def test_ports_go_to_calibmar_and_back_in_each_cameras_frame(name, tmp_path):
    rig = built(name)
    for eye in rig.eyes:
        write_calibmar(tmp_path / eye, rig.camera(eye), with_pose=True)
    assert_same_rays(rig, read_calibmar([tmp_path / eye for eye in rig.eyes]))


def test_calibmar_has_no_cylinder():
    with pytest.raises(InputError, match="no cylinder"):
        port_parameters(read_rig("paper_head").camera("left", np.zeros(4)))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.05, 0.007", "50, 7", "if that is millimetres"),
        (", 1.333]", "]", "non_svp_parameters: expected a list of 8 numbers"),
        ("SIMPLE_RADIAL", "FOV", "model: expected one of"),
        ("3e-03", "0.3", "outside its housing"),
    ],
)
def test_a_bad_calibmar_file_is_refused(old, new, cause, tmp_path):
    (path := tmp_path / "calibration.yaml").write_text(CALIBMAR.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_calibmar([path])


def test_a_table_of_corners_reads_back(tmp_path):
    rng = np.random.default_rng(0)
    views = noisy_views(shoot(read_rig("paper_head"), Board(4, 3, 0.05), 2, rng), 0.1, rng)
    write_corners(tmp_path / "corners.csv", views)
    for view, back in zip(views, read_corners(tmp_path / "corners.csv"), strict=True):
        assert back.name == view.name
        for eye, seen in view.eyes.items():
            for part, tolerance in (("points", 1e-7), ("pixels", 1e-3), ("joints", 1e-6)):
                np.testing.assert_allclose(getattr(back.eyes[eye], part), getattr(seen, part), atol=tolerance)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "Tank, day 2\r\n\r\nView;X;Y;Z;U;V\r\na;0,01;0,02;0;100,5;200,25\r\n;;;;;\r\n",
        "# x_mm  y_mm z_cm   u v\n  10 20\t0 100.5 200.25\n# done\n",
        "u (px)\tv\tnote\tx [mm]\ty (cm)\tz\n100.5\t200.25\tfirst dot\t10\t2\t0\n",
    ],
)
def test_tables_as_people_save_them(text, tmp_path):
    (path := tmp_path / "points.csv").write_bytes(text.encode("utf-16"))
    (view,) = read_corners(path)
    np.testing.assert_allclose(
        np.hstack([view.eyes["left"].points, view.eyes["left"].pixels]), [[0.01, 0.02, 0, 100.5, 200.25]]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header line that names the columns x, y, z, u, v"),
        ("x,y,z,u,v\n", "has no rows"),
        (TABLE + "a,0,01,0,0,1,1\n", "line 3: has 7 cells"),
        (TABLE + "a,0,0,0,1\n", "line 3: has 5 cells"),
        (TABLE + "a,0,nan,0,1,1\n", "line 3: y: expected a number"),
        (TABLE + "a,240,0,0,1,1\n", "head them x_mm"),
        (TABLE.replace("x,", "x (in),"), "x: expected a unit of m, cm, mm"),
        (TABLE.replace("view", "camera"), "camera: expected left or right, got 'a'"),
        (TABLE.replace("view", "x"), "two columns named x"),
    ],
)
def test_a_bad_table_is_refused(text, cause, tmp_path):
    (path := tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_corners(path)


def test_joints_may_be_in_degrees_if_the_header_says_so(tmp_path):
    (path := tmp_path / "joints.csv").write_text(
        "view,tilt_deg,slide_mm,left_pan,right_pan\n1,-90,100,0.1,0\n"
    )
    np.testing.assert_allclose(read_joints(path)["1"], [-np.pi / 2, 0.1, 0.1, 0])
    path.write_text(path.read_text().replace("_deg", ""))
    with pytest.raises(InputError, match="line 2: tilt: -90 is too large"):
        read_joints(path)
