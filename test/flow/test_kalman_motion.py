import cmath
from itertools import accumulate

import cv2
import numpy as np
import pytest

from benchmarks.flow_dives import film
from benchmarks.tracking_hazards import mottle
from uvms_vision.errors import InputError
from uvms_vision.flow import KalmanMotion, Motion, SceneFlow
from uvms_vision.flow.camera_motion.meter import MotionMeter
from uvms_vision.tracking import Tracker, TrackerSettings
from uvms_vision.tracking.frame_windows import FrameWindows

CORNERS = np.array([[0.0, 0], [159, 0], [0, 119], [159, 119]])
DRIFT = Motion(offset=1.3 - 0.7j)


def flown(steps, contrast=12, seed=0, size=(160, 120), noise=1):
    rng = np.random.default_rng(seed)
    ground = 120 + contrast * mottle(rng, 512, (4, 8, 32))
    poses = accumulate(steps, Motion.then, initial=Motion(offset=-100 - 130j))
    pictures = (cv2.warpAffine(ground, pose.matrix, size, borderMode=cv2.BORDER_WRAP) for pose in poses)
    return [
        (picture + rng.normal(0, noise, picture.shape)).clip(0, 255).astype(np.uint8) for picture in pictures
    ]


def errors(pictures, steps, usable=None):
    source = KalmanMotion()
    assert source.update(pictures[0], usable, Motion()) is None
    measured = (source.update(picture, usable, Motion()) for picture in pictures[1:])
    return [
        np.abs(m.apply(CORNERS) - true.apply(CORNERS)).max() for m, true in zip(measured, steps, strict=True)
    ]


@pytest.mark.parametrize(
    "step", [Motion(), Motion(offset=4.3 - 1.6j), Motion(cmath.rect(1.01, 0.02), -1 - 2j)]
)
def test_motion_is_measured_while_the_whole_scene_is_replaced(step):
    assert max(errors(flown([step] * 45), [step] * 45)) < 0.2


def test_jolts_and_jumps_are_measured():
    steps = [DRIFT] * 4 + [Motion(offset=-3 + 2j), DRIFT, DRIFT, Motion(offset=-38 + 17j), DRIFT]
    assert max(errors(flown(steps), steps)) < 0.15


def test_a_cut_or_blank_water_is_not_measured_and_is_recovered_from():
    source, blank = KalmanMotion(), np.full((120, 160), 90, np.uint8)
    pictures = [*flown([DRIFT] * 3), *flown([DRIFT], seed=1), blank, blank, *flown([DRIFT])]
    motions, covariances = zip(
        *((source.update(p, None, Motion()), source.covariance) for p in pictures), strict=True
    )
    assert [int(covariance is not None) for covariance in covariances] == [0, 1, 1, 1, 0, 1, 0, 0, 0, 1]
    assert motions[6:9] == (None, None, None)


@pytest.mark.parametrize("pause", [0, 4])
def test_sharp_text_does_not_outvote_faint_sediment(pause):
    steps = [Motion()] * pause + [Motion(offset=2 + 1j)] * 20
    pictures = flown(steps, contrast=4, noise=0.3)
    for picture in pictures:
        for y in (14, 114):
            cv2.putText(picture, "DEPTH 1557 HDG 047", (2, y), cv2.FONT_HERSHEY_PLAIN, 0.9, 255)
    misses = errors(pictures, steps)
    assert max(misses) < 1  # The text's standstill is 2.2 px off.
    assert np.median(misses) < 0.15


def test_a_mask_hides_the_vehicle():
    steps = [Motion(offset=0.2)] * 10
    pictures, usable = flown(steps), np.ones((120, 160), np.uint8)
    usable[45:] = 0
    for picture in pictures:
        picture[45:] = pictures[0][45:]
    assert np.mean(errors(pictures, steps, usable)) < 0.08 < np.mean(errors(pictures, steps))


def test_caustics_cost_under_half_of_what_they_cost_lucas_kanade():
    dive = film(seed=3, distance=1.5, pitch=0.9, speed=0.0, caustics=1.0, frames=20)

    def mean_error(source):
        motions = [source.update(FrameWindows(image).overview, None, Motion()) for image in dive.images]
        return np.mean([dive.error(step, motion.enlarged(4)) for step, motion in enumerate(motions[1:])])

    assert mean_error(KalmanMotion()) < mean_error(SceneFlow()) / 2


def test_the_meter_speaks_of_the_images_centre_and_its_covariance_matches_its_errors():
    centre, gain = 159.5 + 119.5j, cmath.rect(1.002, 0.004)
    step = Motion(gain, centre * (1 - gain) + 1.5 - 0.9j)
    meter = MotionMeter((320, 240))
    first, *motions = map(meter.update, flown([step] * 60, size=(320, 240), noise=5))
    assert first is None
    misses = np.array([[*m.shift, m.turn, m.zoom] for m in motions]) - (1.5, -0.9, 0.004, 1.002)
    sigmas = np.sqrt([motion.covariance.diagonal() for motion in motions])
    assert np.abs(misses[:, :2]).max() < 0.1
    assert np.sqrt(np.mean((misses / sigmas) ** 2, axis=0)) == pytest.approx(1.1, abs=0.5)


def test_a_mask_of_another_size_is_refused():
    with pytest.raises(InputError, match="the mask is 16x12, the image 320x240"):
        MotionMeter((320, 240), np.ones((12, 16)))


def test_the_tracker_can_use_it():
    first, *later = flown([Motion(offset=6 + 2j)] * 8, contrast=25, size=(320, 240))
    tracker = Tracker(TrackerSettings(camera_motion="kalman"))
    tracker.init(first, (100, 80, 50, 50))
    assert [tracker.update(picture) for picture in later][-1].box == pytest.approx((148, 96, 50, 50), abs=3)
