import cmath

import cv2
import numpy as np
import pytest

from benchmarks.tracking_hazards import mottle
from uvms_vision.flow import MeanFlow, Motion, SceneFlow

SIZE = (160, 120)
CORNERS = np.array([[0.0, 0], [159, 0], [0, 119], [159, 119]])
every_source = pytest.mark.parametrize("source", [MeanFlow, SceneFlow])


def seabed(motion=None, seed=0, contrast=12):
    ground = 120 + contrast * mottle(np.random.default_rng(seed), 512, (4, 8, 32))
    matrix = Motion(offset=-170 - 190j).then(motion or Motion()).matrix
    return cv2.warpAffine(ground, matrix, SIZE).astype(np.uint8)


def measure(source, before, after, usable=None, expected=None):
    flow = source()
    assert flow.update(before, usable, Motion()) is None
    return flow.update(after, usable, expected or Motion())


def error(measured, true):
    return np.abs(measured.apply(CORNERS) - true.apply(CORNERS)).max()


def test_motions_compose_and_agree_with_opencvs_matrix():
    first, second = Motion(cmath.rect(1.2, 0.3), 4 - 2j), Motion(cmath.rect(0.7, -1.0), 1 + 9j)
    assert first.then(second).apply(CORNERS) == pytest.approx(second.apply(first.apply(CORNERS)))
    assert (first.zoom, first.turn) == pytest.approx((1.2, 0.3))
    assert first.matrix[:, :2] == pytest.approx(cv2.getRotationMatrix2D((0, 0), -np.degrees(0.3), 1.2)[:, :2])


def test_an_enlarged_motion_keeps_to_the_centres_of_pixels():
    motion = Motion(cmath.rect(1.2, 0.3), 4 - 2j)
    assert motion.enlarged(3).apply(3 * CORNERS + 1) == pytest.approx(3 * motion.apply(CORNERS) + 1)


@every_source
def test_a_shift_is_measured_to_a_tenth_of_a_pixel(source):
    true = Motion(offset=2.3 - 1.6j)
    assert error(measure(source, seabed(), seabed(true)), true) < 0.1


@every_source
def test_a_long_shift_is_measured_from_the_expected_one(source):
    true = Motion(offset=45 + 5j)
    usable = np.zeros(SIZE[::-1], np.uint8)
    usable[10:-15, 10:100] = 255
    assert error(measure(source, seabed(), seabed(true), usable, Motion(offset=43 + 4j)), true) < 0.5


@every_source
def test_blank_water_gives_no_motion(source):
    assert measure(source, seabed(contrast=0), seabed(contrast=0)) is None


def test_zoom_and_turn_are_measured():
    true = Motion(cmath.rect(1.06, 0.05), -2 - 6j)
    assert error(measure(SceneFlow, seabed(), seabed(true)), true) < 0.5


def test_an_unexpected_jump_is_measured():
    true = Motion(offset=-38 + 17j)
    assert error(measure(SceneFlow, seabed(), seabed(true)), true) < 0.5


def test_a_cut_to_another_scene_gives_no_motion():
    assert measure(SceneFlow, seabed(), seabed(seed=1)) is None


def test_sharp_text_does_not_outvote_faint_sediment():
    true = Motion(offset=3 + 2j)
    pictures = seabed(contrast=4), seabed(true, contrast=4)
    for picture in pictures:
        for y in (14, 32, 98, 114):
            cv2.putText(picture, "DEPTH 1557 HDG 047", (2, y), cv2.FONT_HERSHEY_PLAIN, 0.9, 255)
    assert error(measure(SceneFlow, *pictures), true) < 0.6
    assert error(measure(MeanFlow, *pictures), true) > 2


def test_a_passing_animal_does_not_move_a_still_camera():
    pictures = seabed(), seabed()
    for picture, x in zip(pictures, (40, 44), strict=True):
        picture[30:90, x : x + 60] = seabed(seed=1, contrast=30)[:60, :60]
    assert error(measure(SceneFlow, *pictures), Motion()) < 0.1
