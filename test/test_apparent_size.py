"""Range from one camera."""

from dataclasses import replace
from itertools import count

import cv2
import numpy as np
import pytest

from benchmarks.ranging_mono import BOX, LENS, SIZE, approach, errors, pictures
from uvms_vision.imaging.boxes import box_around
from uvms_vision.imaging.frames import Frame
from uvms_vision.io import read_rig
from uvms_vision.optics.geometry import make_pose
from uvms_vision.pipeline.outputs import range_messages
from uvms_vision.ranging import RangeStatus, RangingSettings, measure
from uvms_vision.ranging.apparent_size import with_width
from uvms_vision.ranging.point_tracker import WHOLE, PointTracker
from uvms_vision.ranging.sighting import Sighting, View
from uvms_vision.rig import Eye, Rig

RIG = Rig({"left": Eye(LENS)})
MIDDLE = np.array([319.5, 239.5])
STATED = RangingSettings(target_size=SIZE)


def picture(seed=0):
    noise = np.random.default_rng(seed).normal(0, 1, (480, 640))
    return (128 + 250 * cv2.GaussianBlur(noise, (0, 0), 2.5)).clip(0, 255).astype(np.uint8)


def stretched(image, across, down):
    matrix = np.diag([across, down])
    return cv2.warpAffine(image, np.column_stack([matrix, MIDDLE - matrix @ MIDDLE]), (640, 480))


class SizeMeter:
    """The point's tracker and the width, given boxes of the test's own."""

    def __init__(self):
        self.points = self.first = None
        self.stamps = count(0, 10**9 // 15)


def sighted(meter, image, rig=RIG, box=BOX, pixel=MIDDLE, joints=None):
    frame, box = Frame(next(meter.stamps), image), box_around(pixel, np.array(box[2:]))
    view = View("left", 1, image.shape[1::-1], joints, box, pixel)
    if meter.points is None:
        meter.points, meter.first = PointTracker(frame, box, WHOLE), view
    point = meter.points.update(frame, box)
    sighting = Sighting((replace(view, pixel=point.pixel),), "tracking", 1, is_confirmed=not point.doubt)
    return with_width(sighting, point, meter.first, rig)


def test_real_footage_is_ranged_on_the_way_in_and_the_deviation_covers_the_error(data):
    error, sigma, _ = np.abs(errors(approach(next(pictures(data, 0)), np.array([0, 0.3, 0.3]), 1, 45))).T
    assert (error < np.minimum(sigma, 0.03)).all()


def test_size_does_not_drift_and_owes_nothing_to_the_trackers_box():
    meter, rng = SizeMeter(), np.random.default_rng(0)
    for zoom in 1.5 - 0.5 * np.cos(np.linspace(0, 4 * np.pi, 61)):
        seen = sighted(
            meter, stretched(picture(), zoom, zoom), pixel=MIDDLE + (zoom - 1) * rng.normal(0, 3, 2)
        )
        assert measure(seen, RIG, STATED).range == pytest.approx(2.4 / zoom, rel=0.004)


def test_a_target_whose_looks_change_is_followed_with_a_growing_deviation():
    meter, sigmas = SizeMeter(), []
    for share in np.linspace(0, 1, 20):
        image = cv2.addWeighted(picture(0), 1 - share, picture(1), share, 0)
        found = measure(sighted(meter, stretched(image, 1 + share, 1 + share)), RIG, STATED)
        assert found.range == pytest.approx(2.4 / (1 + share), abs=2 * found.range_sigma)
        sigmas.append(found.range_sigma / found.range)
    assert sigmas[-1] > 1.1 * sigmas[0]


def test_a_seabed_target_that_grows_taller_as_the_camera_comes_over_it_is_no_nearer():
    rig = Rig({"left": Eye(LENS)}, tilt=read_rig("bluerov2").tilt)
    meter = SizeMeter()
    for down in np.linspace(0.4, 0.7, 8):
        image = stretched(picture(), 1.0, np.sin(down) / np.sin(0.4))
        found = measure(sighted(meter, image, rig, joints=np.array([-down])), rig, STATED)
    assert found.position == pytest.approx(2.4 * np.array([0, np.sin(0.7), np.cos(0.7)]), abs=0.02)


def test_a_port_and_the_edge_of_the_picture_change_no_range():
    port = read_rig("flat_stereo").eyes["left"]
    rig = Rig({"left": replace(port, pose=make_pose())})
    camera, meter = rig.camera("left"), SizeMeter()
    origins, rays = camera.unproject(np.dstack(np.meshgrid(np.arange(640), np.arange(480))).reshape(-1, 2))
    for aside in np.linspace(0, 0.3, 4):
        # A wall that faces the camera from 1.5 m, with 2 mm to a pixel of its picture.
        ahead, right = (
            np.array([np.sin(aside), 0, np.cos(aside)]),
            np.array([np.cos(aside), 0, -np.sin(aside)]),
        )
        on_wall = origins + rays * ((1.5 - origins @ ahead) / (rays @ ahead))[:, None]
        places = np.column_stack([on_wall @ right, on_wall[:, 1]]) / 0.002 + MIDDLE
        image = cv2.remap(picture(), places.reshape(480, 640, 2).astype(np.float32), None, cv2.INTER_LINEAR)
        middle, edge = camera.project(1.5 * ahead + np.outer([0, SIZE / 2], right))
        seen = sighted(meter, image, rig, box_around(middle, np.full(2, 2 * (edge - middle)[0])), middle)
        assert measure(seen, rig, STATED).position == pytest.approx(1.5 * ahead, abs=0.015)


def test_a_hidden_target_gives_no_range_and_comes_back():
    meter = SizeMeter()
    images = picture(), picture(1), np.zeros((480, 640), np.uint8), picture()
    statuses = [measure(sighted(meter, image), RIG, STATED).status.name for image in images]
    assert statuses == ["OK", "UNCONFIRMED", "UNCONFIRMED", "OK"]


def test_a_small_box_is_too_uncertain():
    seen = sighted(SizeMeter(), picture(), box=box_around(MIDDLE, np.full(2, 16.0)))
    assert measure(seen, RIG, STATED).status == RangeStatus.TOO_UNCERTAIN


def test_with_no_size_nothing_is_published_in_metres():
    found = measure(sighted(SizeMeter(), picture()), RIG)
    published = dict(range_messages(found, ""))
    assert list(published) == ["target/relative_range", "target/range"]
    assert published["target/relative_range"]["range"] == pytest.approx(2.4 / SIZE, rel=0.003)
    assert (found.status, found.range, "not metric" in found.reason) == (RangeStatus.BEARING_ONLY, 0, True)
