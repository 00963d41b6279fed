import json

import cv2
import numpy as np
import pytest

from benchmarks import markers_scenes as scenes
from benchmarks.markers import photographs
from benchmarks.markers_scenes import CLEAR, HAZY, LENS, MURKY, PANNED, SIZE, TAGS, Murk
from uvms_vision.errors import InputError
from uvms_vision.io import open_source, read_image
from uvms_vision.markers import MarkerFinder, MarkerSet, MarkerSettings, MarkerStatus
from uvms_vision.markers.detection import coded
from uvms_vision.markers.detection.screening import LIKELY, WORTH_READING, promise
from uvms_vision.markers.detection.search import find_quads, passes
from uvms_vision.markers.dictionaries import named_dictionary
from uvms_vision.markers.picture import Picture
from uvms_vision.optics import Camera, Cylinder, DomePort, FlatPort, Lens
from uvms_vision.optics.geometry import make_pose, transform

AIR = Camera(LENS)
WALL = {"thickness": 0.01, "n_wall": 1.49, "n_water": 1.339}
CORNERS = 0.5 * np.array([(-1, 1, 0), (1, 1, 0), (1, -1, 0), (-1, -1, 0)], float)


def shot(camera=PANNED, murk=CLEAR, seed=0, number=7, name=TAGS):
    rng = np.random.default_rng(seed)
    truth = scenes.random_pose(camera, rng)
    return scenes.photograph(camera, scenes.tag(number, name), truth, murk, rng), truth


def scene(*places, seed=0):
    """Tags in air, each as (id, x, y)."""
    rng = np.random.default_rng(seed)
    shades = scenes.backdrop(AIR, rng)
    for number, *pixel in places:
        scenes.paint(shades, AIR, scenes.tag(number), scenes.place(AIR, np.array(pixel), 0.5, 0.5, 1, 0.3))
    return CLEAR.spoil(shades, rng)


@pytest.mark.parametrize(("murk", "angle", "position"), [(CLEAR, 0.1, 0.3), (HAZY, 0.2, 0.6), (MURKY, 1, 3)])
def test_pose_through_the_panned_cylinder(murk, angle, position):
    finder, errors, chi_squares = MarkerFinder(PANNED, dictionary=TAGS, size=SIZE), [], []
    for seed in range(12):
        image, truth = shot(murk=murk, seed=seed, number=seed)
        for marker in finder.find(image):
            assert marker.id == seed
            errors.append(scenes.errors(marker.pose, truth))
            chi_squares.append(scenes.chi_square(marker, truth))
    assert len(errors) >= (11 if murk is MURKY else 12)
    assert (np.median(errors, axis=0) < (angle, position)).all()
    assert 2 < np.median(chi_squares) < 10


@pytest.mark.parametrize(
    ("camera", "name"),
    [
        (AIR, "DICT_4X4_50"),
        (Camera(LENS, FlatPort(normal=(0.1, 0, 1), distance=0.02, **WALL)), "DICT_7X7_1000"),
        (Camera(LENS, DomePort(centre=(0.004, 0, -0.01), radius=0.05, **WALL)), "DICT_ARUCO_ORIGINAL"),
        (Camera(Lens(LENS.matrix, LENS.size, [-0.2, 0.05, 0, 0], "equidistant")), "DICT_APRILTAG_16h5"),
        (Camera(LENS, None, make_pose(np.diag([-1, 1, -1]), (1, 2, 3))), "DICT_5X5_100"),
    ],
)
def test_any_camera_and_dictionary(camera, name):
    image, truth = shot(camera, name=name)
    (marker,) = MarkerFinder(camera, dictionary=name, size=SIZE).find(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
    assert (marker.id, marker.name, marker.ambiguous) == (7, "marker_7", False)
    assert max(scenes.errors(marker.pose, truth)) < 0.2
    np.testing.assert_allclose(marker.corners, camera.project(transform(truth, SIZE * CORNERS)), atol=0.2)


@pytest.mark.parametrize("turns", range(4))
def test_corners_and_axes_are_opencvs(turns):
    """Nothing of ours makes this picture."""
    turn, shift = np.array([2.7, 0.3, 0.2]), np.array([0.02, -0.01, 0.4])
    truth = make_pose(cv2.Rodrigues(turn)[0] @ cv2.Rodrigues(np.array([0, 0, turns * np.pi / 2]))[0], shift)
    sheet = cv2.resize(255 * scenes.tag(3), (1000, 1000), interpolation=cv2.INTER_NEAREST)
    pixels = cv2.projectPoints(SIZE * CORNERS, cv2.Rodrigues(truth[:3, :3])[0], shift, LENS.matrix, None)[0]
    on_sheet = np.float32([(100, 100), (900, 100), (900, 900), (100, 900)]) - 0.5
    matrix = cv2.getPerspectiveTransform(on_sheet, np.float32(4 * pixels + 1.5))
    large = cv2.warpPerspective(sheet.astype(np.uint8), matrix, (2560, 1920), borderValue=128)
    image = cv2.resize(large, LENS.size, interpolation=cv2.INTER_AREA)
    (marker,) = MarkerFinder(AIR, TAGS, SIZE).find(image)
    assert max(scenes.errors(marker.pose, truth)) < 0.15
    np.testing.assert_allclose(
        marker.corners, scenes.opencv_detect(image, scenes.opencv_dictionary(TAGS))[0][1], atol=2
    )


@pytest.mark.parametrize("camera", [AIR, Camera(LENS, Cylinder(radius=0.15, **WALL))])
def test_exactly_face_on(camera):
    truth = make_pose(np.diag([1, -1, -1]), (0, 0, 0.416))
    image = scenes.photograph(camera, scenes.tag(0), truth, Murk(0.8, 0.7, 0, 0), np.random.default_rng(0))
    (marker,) = MarkerFinder(camera, TAGS, SIZE).find(image)
    assert max(scenes.errors(marker.pose, truth)) < 0.3
    assert np.linalg.eigvalsh(marker.covariance).min() > 0


def test_glare_is_not_taken_for_distance():
    image, truth = shot()
    (marker,) = MarkerFinder(PANNED, TAGS, SIZE).find(cv2.dilate(image, np.ones((3, 3))))
    assert scenes.errors(marker.pose, truth)[1] < 1  # By its outer edge alone it is 5 mm farther.


def test_a_followed_marker_outlasts_a_hidden_corner_and_a_jump():
    finder = MarkerFinder(AIR, TAGS, SIZE)
    (marker,) = finder.find(scene((1, 200, 200)))
    covered = cv2.circle(scene((1, 200, 200)), marker.corners[0].astype(int).tolist(), 9, 230, -1)
    (again,) = finder.find(covered)
    assert max(scenes.errors(again.pose, marker.pose)) < 0.3
    for x in (225, 500):
        (moved,) = finder.find(scene((1, x, 200)))
        assert moved.corners[:, 0].mean() == pytest.approx(x, abs=3)
    assert [other.id for other in finder.find(scene((2, 500, 200)))] == [2]
    assert finder.find(scene()) == []


def test_a_marker_that_appears_while_another_is_followed():
    finder, alone, both = (
        MarkerFinder(AIR, TAGS, SIZE),
        scene((1, 200, 200)),
        scene((1, 200, 200), (2, 450, 300)),
    )
    for _ in range(2):
        finder.find(alone)
    assert len(finder.find(both)) == 2

    # Fading in, it gives no jolt, so only the passes that take turns can find it.
    finder.reset()
    counts = [len(finder.find(cv2.addWeighted(alone, 1 - k / 50, both, k / 50, 0))) for k in range(51)]
    assert counts[0] == 1
    assert counts[30:] == [2] * 21


@pytest.mark.parametrize("wait", [1, 2, 3])
def test_a_small_marker_that_appears_in_a_quiet_view_is_found_within_two_frames(wait):
    ground = scenes.backdrop(AIR, rng := np.random.default_rng(0))
    pose = scenes.place(AIR, np.array([300, 200]), 2.8, 0.2, 1, 0.3)
    empty, marked = CLEAR.spoil(ground, rng), CLEAR.spoil(scenes.paint(ground, AIR, scenes.tag(3), pose), rng)
    finder = MarkerFinder()
    for _ in range(1 + wait):
        assert finder.find(empty) == []
    assert [marker.id for marker in [finder.find(marked) for _ in range(3)][-1]] == [3]


@pytest.mark.parametrize(("spread", "counts"), [(3, [9, 3, 3, 3]), (1, [9] * 4)])
def test_an_empty_steady_view_gets_every_pass_in_turn(spread, counts, monkeypatch):
    searched = []
    monkeypatch.setattr(coded, "find_quads", lambda *given: searched.append(given[1]) or find_quads(*given))
    finder, image = MarkerFinder(settings=MarkerSettings(search_spread=spread)), scene()
    for _ in counts:
        finder.find(image)
    assert [len(ways) for ways in searched] == counts
    assert set().union(*searched[1:]) == set(passes(LENS.size))


def test_a_glance_passes_the_marker_and_few_pieces_of_seabed():
    picture = Picture(scene((1, 200, 200)))
    quads = find_quads(picture, passes(picture.size))
    scores = promise(picture, quads, named_dictionary(TAGS))
    is_near = np.hypot(*(quads.mean(axis=1) - 200).T) < 80
    assert scores[is_near].max() > LIKELY
    assert len(scores[~is_near]) > 50
    assert (scores[~is_near] > WORTH_READING).mean() < 0.1


def test_copies_of_one_id_are_all_reported():
    found = MarkerFinder(AIR, TAGS, SIZE).find(scene((4, 150, 200), (4, 450, 200), (2, 300, 380)))
    assert [(marker.id, marker.duplicate, marker.status) for marker in found] == [
        (2, False, MarkerStatus.OK),
        *[(4, True, MarkerStatus.OK)] * 2,
    ]


@pytest.mark.parametrize(
    ("camera", "size", "status", "words"),
    [
        (None, SIZE, MarkerStatus.NO_CALIBRATION, "no calibration"),
        (Camera(Lens(LENS.matrix, (1280, 960))), SIZE, MarkerStatus.NO_CALIBRATION, "at 1280x960"),
        (AIR, None, MarkerStatus.NO_SIZE, "size"),
        (
            Camera(LENS, FlatPort(normal=(0, 0, -1), distance=0.02, **WALL)),
            SIZE,
            MarkerStatus.RAY_BLOCKED,
            "rays",
        ),
        (
            Camera(Lens(np.diag([520, 60, 1]), LENS.size, [0.4, 0, 0, 0], "equidistant")),
            SIZE,
            MarkerStatus.POOR_FIT,
            "px",
        ),
    ],
)
def test_with_no_pose_there_are_corners_and_a_reason(camera, size, status, words):
    (marker,) = MarkerFinder(camera, TAGS, size).find(scene((1, 200, 100)))
    assert (marker.status, marker.pose, marker.corners.shape) == (status, None, (4, 2))
    assert words in marker.reason


@pytest.mark.parametrize("name", ["dict_apriltag_36H11", "tag36h11", "36h11"])
def test_other_spellings_of_a_dictionary(name):
    assert MarkerFinder(dictionary=name).dictionary.name.upper() == TAGS.upper()


def test_bad_input_is_named():
    with pytest.raises(InputError, match="did you mean DICT_4X4_"):
        MarkerFinder(dictionary="DICT_4X4_5")
    with pytest.raises(InputError, match="size: 80 is outside"):
        MarkerFinder(size=80)
    for image, words in (
        (None, "shape"),
        (np.zeros((0, 5), np.uint8), "shape"),
        (np.zeros((9, 9)), "8 bits"),
    ):
        with pytest.raises(InputError, match=words):
            MarkerFinder().find(image)


@pytest.mark.parametrize("dictionary", [TAGS, "plain"])
@pytest.mark.parametrize("shape", [(1, 1), (2, 700), (700, 3, 3), (60, 80, 1), (200, 300, 4)])
def test_odd_images_hold_nothing(dictionary, shape):
    noise = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    finder = MarkerFinder(dictionary=dictionary)
    assert finder.find(noise) == finder.find(noise[::-1]) == finder.find(0 * noise) == []


def test_at_least_as_many_as_opencv_in_real_photographs(data):
    for name, image, ours, theirs in photographs():
        found, peers = MarkerFinder(markers=MarkerSet(ours)).find(image), scenes.opencv_detect(image, theirs)
        assert len(found) >= len(peers) > 0, name
        assert {marker.id for marker in found} == set(dict(peers)), name


def test_pose_in_a_real_photograph_agrees_with_opencv(data):
    folder = data / "markers" / "ubiquity"
    known = json.loads((folder / "reference_corners.json").read_text())
    lens = Lens(np.reshape(known["K"], (3, 3)), (1280, 960), known["D_plumb_bob"])
    (marker,) = MarkerFinder(Camera(lens), "DICT_5X5_1000", 0.14).find(
        read_image(folder / "tag_01_d7_14cm.png")
    )
    corners = np.array(known["tag_01_d7_14cm.png"]["corners"]["1"])
    _, turn, shift = cv2.solvePnP(0.14 * CORNERS, corners, lens.matrix, lens.distortion)
    angle, position = scenes.errors(marker.pose, make_pose(cv2.Rodrigues(turn)[0], shift.ravel()))
    assert angle < 3  # It is nearly face on, and its paper is not flat.
    assert position < 2


def test_none_in_the_real_clips(data):
    for path in (data / "clips").glob("*.mp4"):
        image = next(iter(open_source(path))).image
        for name in (TAGS, "DICT_4X4_1000"):
            assert MarkerFinder(dictionary=name, settings=MarkerSettings(follow=False)).find(image) == []
