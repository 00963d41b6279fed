import cv2
import numpy as np
import pytest

from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.frozen_picture import StillnessWatch, StillPicture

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
        *(StillPicture(index * PERIOD_NS, "left", PERIOD_NS) for index in range(3, 9)),
    ]


def test_a_pixel_of_motion_is():
    rng, image = np.random.default_rng(1), seabed()
    assert not any(reports(spoilt(np.roll(image, index, axis=1), rng, 2) for index in range(6)))


def test_so_is_a_small_target_that_moves_in_empty_water():
    rng, water = np.random.default_rng(1), np.full((480, 640), 90, np.uint8)
    images = (cv2.circle(water.copy(), (300 + index, 200), 15, 170, -1) for index in range(0, 12, 2))
    assert not any(reports(spoilt(image, rng, 2) for image in images))


def test_time_that_jumps_back_starts_afresh():
    watch, image = StillnessWatch(), seabed()
    said = [watch.check("left", Frame(stamp * PERIOD_NS, image)) for stamp in (100, 1, 4)]
    assert said == [None, None, StillPicture(4 * PERIOD_NS, "left", PERIOD_NS)]
