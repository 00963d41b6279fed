from dataclasses import replace

import cv2
import numpy as np
import pytest

from uvms_vision.calibration import Board, BoardFinder, Observation, View, pick_views
from uvms_vision.errors import InputError
from uvms_vision.io import read_image, read_rig
from uvms_vision.sim.board import render_board
from uvms_vision.sim.board_session import noisy_views, shoot

CHESS, CHARUCO = Board(9, 6, 0.04), Board(7, 5, 0.05, 0.035)
RIG = read_rig("dome_mono")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def errors_of(seen, shot):
    return np.linalg.norm(seen.pixels[:, None] - shot.pixels("left"), axis=2).min(axis=1)


@pytest.mark.parametrize("board", [CHESS, CHARUCO])
def test_corners_are_found_to_a_tenth_of_a_pixel(board, rng):
    for shot in shoot(RIG, board, 2, rng, (0.5, 0.8)):
        seen = BoardFinder(board).find(cv2.cvtColor(shot.images(rng)["left"], cv2.COLOR_GRAY2BGR))
        assert len(seen.points) == len(board.points)
        assert np.sqrt(np.mean(errors_of(seen, shot) ** 2)) < 0.1


def test_a_charuco_board_may_be_half_hidden(rng):
    (shot,) = shoot(RIG, CHARUCO, 1, rng, (0.5, 0.6))
    image = shot.images(rng)["left"]
    image[:, : round(shot.pixels("left")[:, 0].mean())] = 90
    seen = BoardFinder(CHARUCO).find(image)
    numbers = (seen.points[:, :2] / CHARUCO.square @ (1, CHARUCO.columns)).round().astype(int)
    assert 10 < len(numbers) < 22
    np.testing.assert_allclose(seen.pixels, shot.pixels("left")[numbers], atol=0.3)


@pytest.mark.parametrize("legacy", [False, True])
def test_boards_that_opencv_draws_are_read_in_either_layout(legacy):
    dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    if hasattr(cv2.aruco, "CharucoBoard_create"):
        image = cv2.aruco.CharucoBoard_create(8, 6, 0.05, 0.035, dictionary).draw((480, 360))
    else:
        theirs = cv2.aruco.CharucoBoard((8, 6), 0.05, 0.035, dictionary)
        theirs.setLegacyPattern(legacy)
        image = theirs.generateImage((480, 360))
    seen = BoardFinder(CHARUCO).find(np.pad(image, 40, constant_values=255))
    np.testing.assert_allclose(seen.pixels, CHARUCO.points[:, :2] * 1200 + 99.5, atol=0.05)


@pytest.mark.parametrize(("name", "count"), [("choriginal.jpg", 24), ("chocclusion_original.jpg", 16)])
def test_photographs_of_a_charuco_board(data, name, count):
    seen = BoardFinder(Board(4, 6, 0.04, 0.02, "DICT_6X6_250")).find(
        read_image(data / "markers/opencv_aruco" / name)
    )
    plane = seen.points[None, :, :2].copy()
    flat = cv2.perspectiveTransform(plane, cv2.findHomography(plane, seen.pixels)[0])[0]
    assert len(flat) >= count
    np.testing.assert_allclose(seen.pixels, flat, atol=0.5)


@pytest.mark.parametrize("board", [CHESS, CHARUCO])
@pytest.mark.parametrize("shape", [(1, 1), (20, 900), (120, 160)])
def test_an_image_with_no_board_gives_none(board, shape, rng):
    assert BoardFinder(board).find(rng.integers(0, 256, shape, np.uint8)) is None


def test_blurred_and_repeated_views_are_not_picked(rng):
    shots, views = shoot(RIG, CHESS, 3, rng, (0.5, 0.7)), []
    for name, number, blur in [("a", 0, 1.0), ("a, sharper", 0, 0.7), ("b", 1, 0.7), ("c, blurred", 2, 2.2)]:
        image = render_board(CHESS, shots[number].cameras["left"], shots[number].rig_from_board, rng, blur)
        views.append(View(name, {"left": BoardFinder(CHESS).find(image)}))
    assert [view.name for view in pick_views(views, 10)] == ["a, sharper", "b"]


def test_a_long_pause_does_not_crowd_out_the_rest(rng):
    varied = noisy_views(shoot(RIG, CHESS, 6, rng), 0.1, rng)
    seen = varied[0].eyes["left"]
    drift = [
        replace(varied[0], eyes={"left": Observation(seen.points, seen.pixels + n)}) for n in range(1, 40)
    ]
    assert {view.name for view in pick_views([*drift, *varied], 6)} == {view.name for view in varied}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((2, 6, 0.03), "3 to 60 inner corners"),
        ((8, 6, 30), "if that is millimetres, write 0.03"),
        ((8, 6, 0.03, 0.03), "marker: expected 20 to 90 %"),
        ((12, 9, 0.03, 0.02), "fewer than the board's 65 markers"),
        ((8, 6, 0.03, 0.02, "4X4_51"), "did you mean"),
    ],
)
def test_impossible_boards_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        BoardFinder(Board(*arguments))
