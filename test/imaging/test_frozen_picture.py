import cv2
import numpy as np
import pytest

from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.frozen_picture import StillnessWatch, StillPicture, StillReports

PERIOD_NS = 10**8


def seabed():
    texture = cv2.GaussianBlur(np.random.default_rng(0).normal(0, 1, (480, 640, 3)), (0, 0), 6)
    return (110 + 30 * texture / texture.std()).clip(0, 255).astype(np.uint8)


def spoilt(image, rng, noise, quality=None):
    image = (image + rng.normal(0, noise, image.shape)).clip(0, 255).round().astype(np.uint8)
    if quality:
        image = cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], 1)
    return image


def reports(images):
    watch = StillnessWatch()
    return [watch.check("left", Frame(index * PERIOD_NS, image)) for index, image in enumerate(images, 1)]


@pytest.mark.parametrize(("noise", "qualities"), [(0, [None]), (8, [None]), (2, [50, 90, 65])])
def test_noise_and_compression_are_no_change(noise, qualities):
    rng, image = np.random.default_rng(1), seabed()
    said = reports(spoilt(image, rng, noise, qualities[index % len(qualities)]) for index in range(8))
    assert said == [
        None,
        None,
        *(StillPicture(index * PERIOD_NS, "left", PERIOD_NS, noise == 0) for index in range(3, 9)),
    ]


def test_a_pixel_of_motion_is():
    rng, image = np.random.default_rng(1), seabed()
    assert not any(reports(spoilt(np.roll(image, index, axis=1), rng, 2) for index in range(6)))


def test_so_is_a_small_target_that_moves_in_empty_water():
    rng, water = np.random.default_rng(1), np.full((480, 640), 90, np.uint8)
    images = (cv2.circle(water.copy(), (300 + index, 200), 15, 170, -1) for index in range(0, 12, 2))
    assert not any(reports(spoilt(image, rng, 2) for image in images))


@pytest.mark.parametrize("rate", [2, 5, 30])
def test_one_repeated_frame_is_no_freeze(rate):
    watch, image = StillnessWatch(), seabed()
    frames = (Frame(index * 10**9 // rate, np.roll(image, index // 2, axis=1)) for index in range(8))
    assert not any(watch.check("left", frame) for frame in frames)


def test_a_scene_at_rest_is_identical_only_while_its_noise_is():
    rng, image = np.random.default_rng(1), seabed()
    live = [spoilt(image, rng, 1) for _ in range(6)]
    said = reports([*live[:4], live[3], live[4], live[4], live[4], live[5]])[2:]
    assert [still.is_identical for still in said] == [False] * 5 + [True, False]
    assert {still.since_ns for still in said} == {PERIOD_NS}


def test_a_slower_node_does_not_hide_a_report_and_a_report_does_not_last():
    heard, newest = StillReports(), StillPicture(100 * PERIOD_NS, "left", 0)
    heard.add(newest)
    heard.add(StillPicture(96 * PERIOD_NS, "left", 0))
    assert [heard.at(stamp * PERIOD_NS) for stamp in (1, 95, 102, 103)] == [[], [newest], [newest], []]
    heard.add(looped := StillPicture(PERIOD_NS, "left", 0))
    assert heard.at(PERIOD_NS) == [looped]


def test_time_that_jumps_back_starts_afresh():
    watch, image = StillnessWatch(), seabed()
    said = [watch.check("left", Frame(stamp * PERIOD_NS, image)) for stamp in (100, 1, 2, 4)]
    assert said == [None, None, None, StillPicture(4 * PERIOD_NS, "left", PERIOD_NS, True)]
