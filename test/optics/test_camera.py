import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from transforms3d.euler import euler2mat

from uvms_vision.errors import InputError
from uvms_vision.optics import Camera, Cylinder, DomePort, FlatPort, Lens, water_index
from uvms_vision.optics.geometry import make_pose, quaternion_of

LENS = Lens([[520, 0, 322], [0, 515, 236], [0, 0, 1]], (640, 480), [-0.2, 0.05, 1e-3, -5e-4])
POSE = make_pose(euler2mat(0.2, -0.3, 0.1), (0.012, -0.008, 0.015))
WALL = {"thickness": 0.01, "n_wall": 1.49, "n_water": 1.339}
NORMAL = np.array([0.1, -0.05, 1]) / np.linalg.norm([0.1, -0.05, 1])

# Each housing beside its faces written another way: a point for two coordinates and a depth into the wall.
HOUSINGS = {
    "flat": (
        FlatPort(normal=3 * NORMAL, distance=0.04, **WALL),
        lambda a, b, depth: np.array([a, b, (0.04 + depth - NORMAL[0] * a - NORMAL[1] * b) / NORMAL[2]]),
    ),
    "dome": (
        DomePort(centre=(0.002, 0.003, -0.004), radius=0.05, **WALL),
        lambda a, b, depth: (
            (0.002, 0.003, -0.004)
            + (0.05 + depth) * np.array([np.sin(a), np.cos(a) * np.sin(b), np.cos(a) * np.cos(b)])
        ),
    ),
    "cylinder": (
        Cylinder(radius=0.15, **WALL),
        lambda a, b, depth: np.array([a, (0.15 + depth) * np.sin(b), (0.15 + depth) * np.cos(b)]),
    ),
    "upright cylinder": (
        Cylinder(radius=0.08, axis=(0, 2, 0), centre=(0.01, 0, 0), **WALL),
        lambda a, b, depth: np.array([0.01 + (0.08 + depth) * np.sin(b), a, (0.08 + depth) * np.cos(b)]),
    ),
}
GRID = np.mgrid[0:639:15j, 0:479:15j].reshape(2, -1).T


def least_time_path(face, start, end):
    """Fermat's principle alone, with no use of Snell's law: where light crosses the two faces."""

    def path(x):
        return np.array([start, face(x[0], x[1], 0), face(x[2], x[3], WALL["thickness"]), end])

    def time(x):
        return np.linalg.norm(np.diff(path(x), axis=0), axis=1) @ (1, WALL["n_wall"], WALL["n_water"])

    return path(minimize(time, np.zeros(4), jac="3-point", options={"gtol": 1e-11}).x)


@pytest.mark.parametrize("name", HOUSINGS)
def test_rays_take_the_path_of_least_time(name):
    housing, face = HOUSINGS[name]
    camera = Camera(LENS, housing, POSE)
    for point in np.random.default_rng(1).uniform([-0.3, -0.25, 0.5], [0.1, 0.1, 1.5], (8, 3)):
        lens, inner, outer, _ = least_time_path(face, camera.position, point)
        pixel = LENS.project((inner - lens) @ POSE[:3, :3])
        origins, directions = camera.unproject(pixel)
        assert np.abs(camera.project(point) - pixel).max() < 1e-3
        np.testing.assert_allclose(origins[0], outer, atol=1e-6)
        np.testing.assert_allclose(directions[0], (point - outer) / np.linalg.norm(point - outer), atol=1e-6)


@pytest.mark.parametrize("name", [*HOUSINGS, "air"])
@pytest.mark.parametrize("distance", [0.001, 0.3, 3, 1000])
def test_round_trip(name, distance):
    camera = Camera(LENS, HOUSINGS[name][0] if name in HOUSINGS else None, POSE)
    origins, directions = camera.unproject(GRID)
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)
    assert np.abs(camera.project(origins + distance * directions) - GRID).max() < 1e-5


def test_round_trip_of_a_fisheye_that_nearly_grazes_its_port():
    lens = Lens([[230, 0, 320], [0, 230, 240], [0, 0, 1]], (640, 480), model="equidistant")
    camera = Camera(lens, FlatPort(distance=0.01, **WALL))
    pixels = np.column_stack([np.linspace(-25, 665, 50), np.full(50, 240)])  # out to 86 degrees
    origins, directions = camera.unproject(pixels)
    assert np.abs(camera.project(origins + directions) - pixels).max() < 1e-3


def test_a_centred_dome_bends_nothing():
    _, directions = Camera(LENS, DomePort(radius=0.05, **WALL)).unproject(GRID)
    np.testing.assert_allclose(directions, LENS.unproject(GRID), atol=1e-12)


@pytest.mark.parametrize(
    "housing",
    [
        pytest.param(FlatPort(normal=(0, 0, -1), distance=0.02, **WALL), id="port behind"),
        pytest.param(Cylinder(radius=0.1, axis=(0, 0, 1), **WALL), id="along the tube"),
        pytest.param(Cylinder(radius=0.1, axis=(1, 0, 1), length=0.1, **WALL), id="end cap"),
        pytest.param(FlatPort(normal=(2, 0, 1), distance=0.02, n_air=1.6, **WALL), id="total reflection"),
    ],
)
def test_a_ray_that_cannot_leave_is_nan(housing):
    origins, directions = Camera(LENS, housing).unproject([[322, 236]])
    assert np.isnan(origins).all()
    assert np.isnan(directions).all()


@pytest.mark.parametrize("name", HOUSINGS)
def test_points_that_no_ray_reaches_are_nan_and_spoil_no_others(name):
    camera = Camera(LENS, HOUSINGS[name][0])
    pixels = camera.project([[0, 0, -1], [0, 0, 0.02], [0, 0, 0], [np.nan, 0, 1], [np.inf, 0, 1], [0, 0, 1]])
    assert np.isnan(pixels[:-1]).all()
    assert LENS.covers(pixels[-1])


def test_no_points_give_no_pixels():
    camera = Camera(LENS, HOUSINGS["dome"][0])
    assert camera.project(np.zeros((0, 3))).shape == (0, 2)
    assert camera.unproject([])[0].shape == (0, 3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Camera(LENS, DomePort(radius=0.01, **WALL), POSE), "outside its housing"),
        (lambda: Camera(LENS, None, np.diag([2, 1, 1, 1])), "rotation and a translation"),
        (lambda: Camera(LENS).project([[1, 2]]), r"points: expected shape \(N, 3\)"),
        (lambda: FlatPort(normal=(0, 0, 0), distance=1, **WALL), "normal: a direction cannot be zero"),
        (lambda: Cylinder(radius=-1, **WALL), "radius"),
        (lambda: water_index(temperature=293), "temperature: 293 is outside"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_the_index_of_water_matches_handbook_values():
    sodium = 589.3e-9
    assert water_index(0, 20, 0, sodium) == pytest.approx(1.33299, abs=1e-4)
    assert water_index(35, 20, 0, sodium) == pytest.approx(1.33938, abs=1e-4)
    # Waxler, Weir and Schamp: pure water at 1.56 °C gains 0.00760 between 1 and 507 bar.
    assert water_index(0, 1.56, 5160) - water_index(0, 1.56, 0) == pytest.approx(0.0076, abs=5e-4)


def test_quaternions_agree_with_scipys():
    half_turns = Rotation.from_rotvec(np.pi * np.eye(3))
    for rotation in [*Rotation.random(200, 0), *half_turns, Rotation.identity()]:
        found = quaternion_of(make_pose(rotation.as_matrix()))
        assert abs(found @ rotation.as_quat()) == pytest.approx(1, abs=1e-12)
        assert found[3] >= 0
