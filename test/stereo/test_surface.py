"""The target's width and normal, through the paper's tube and in real pairs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from painted_planes import BOX, CAMERAS, JOINTS, PIXEL, RIG, on_plane, picture, texture

from benchmarks.arm_real import normal_errors
from benchmarks.stereo_pairs import middlebury
from uvms_vision.imaging.boxes import box_around
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.optics.geometry import unit
from uvms_vision.pipeline import Observation
from uvms_vision.pipeline.surface import SurfaceSettings, SurfaceStage
from uvms_vision.ranging import measure
from uvms_vision.ranging.sighting import Sighting, View
from uvms_vision.ranging.surface import SurfaceStatus
from uvms_vision.rig import EYES
from uvms_vision.rig.drift import Drift, turned

SECOND = 10**9
WIDE = box_around(PIXEL, np.array([150.0, 130.0]))


def sighted(point, box=WIDE, stamp_ns=SECOND, target_id=1):
    views = [
        View(eye, stamp_ns, (640, 480), JOINTS, box, camera.project(point)[0])
        for eye, camera in zip(EYES, CAMERAS, strict=True)
    ]
    return Sighting(tuple(views), "tracking", target_id, 0.01 * np.eye(4))


def scene(inward, seed=0):
    """The pictures of a plane, and a sighting of its point at `PIXEL`."""
    point = on_plane(CAMERAS[0].unproject(PIXEL), np.array([0, 0, 1.0]), 0.9)[0]
    paint = texture(seed)
    return {eye: picture(i, paint, inward, inward @ point) for i, eye in enumerate(EYES)}, sighted(point)


def surface_of(images, sighting, stage=None, rig=RIG):
    images = images or dict.fromkeys(EYES, np.zeros((480, 640), np.uint8))
    capture = Capture({eye: Frame(sighting.stamp_ns, image) for eye, image in images.items()})
    seen = Observation(capture, rig, Drift(), None, sighting, measure(sighting, rig))
    return (stage or SurfaceStage()).update(seen)


def test_normals_of_planes_err_by_no_more_than_they_say():
    shares = []
    for seed, slope in enumerate(np.random.default_rng(0).uniform(-1.0, 1.0, (8, 2))):
        inward = unit(np.append(slope, 1.0))
        surface = surface_of(*scene(inward, seed))
        error = math.dist(surface.normal.direction, -inward)
        assert error < math.radians(2)
        shares.append(error / surface.normal.sigma)
        assert surface.pose[:3, :3].T @ surface.pose[:3, :3] == pytest.approx(np.eye(3))
        assert np.linalg.det(surface.pose) > 0 < surface.pose[0, 0]
        assert pytest.approx(np.array([surface.normal.direction, surface.point])) == surface.pose[:3, 2:].T
    assert max(shares) < 1


def test_either_eye_may_lead_and_a_knock_is_allowed_for(monkeypatch):
    import painted_planes

    inward, turn = unit(np.array([0.3, 0.8, 1.0])), (0.02, 0.03, 0.0)
    pixels = np.mgrid[:480, :640][::-1].reshape(2, -1).T
    right = turned(RIG, turn).camera("right", JOINTS)
    monkeypatch.setattr(painted_planes, "RAYS", [painted_planes.RAYS[0], right.unproject(pixels)])
    images, sighting = scene(inward)
    both = sighting.lead, replace(sighting.views[1], pixel=right.project(measure(sighting, RIG).position)[0])
    for views in (both, both[::-1]):
        surface = surface_of(images, replace(sighting, views=views), rig=turned(RIG, turn))
        assert math.dist(surface.normal.direction, -inward) < math.radians(1)


def test_without_a_normal_the_width_is_given_with_the_reason():
    images, sighting = scene(np.array([0, 0, 1.0]))
    strict = SurfaceStage(SurfaceSettings(max_sigma=0.01))
    for surface, reason in [
        (surface_of({**images, "right": picture(1, texture(5))}, sighting), "agree on too little"),
        (surface_of({eye: 0 * image for eye, image in images.items()}, sighting), "bland"),
        (
            surface_of({eye: image[:50, :50] for eye, image in images.items()}, sighting),
            "outside the picture",
        ),
        (surface_of(images, sighting, strict), "too uncertain"),
    ]:
        assert (surface.status, surface.pose) == (SurfaceStatus.NO_NORMAL, None)
        assert reason in surface.reason
        assert surface.width > 0
    lost = surface_of(images, replace(sighting, state="lost"))
    assert (lost.status, lost.width, lost.reason) == (SurfaceStatus.NO_RANGE, 0, "the target is lost")


def ball(distance, stamp_ns, tightness=1.0, target_id=1):
    """A sighting of the middle of a ball that is 0.2 m across, away from the middle of the picture."""
    (origin,), (direction,) = CAMERAS[0].unproject(PIXEL)
    middle = origin + distance * direction
    outline = CAMERAS[0].project(middle + 0.1 * unit(np.random.default_rng(0).normal(size=(3000, 3))))
    size = tightness * np.ptp(outline, axis=0)
    return sighted(middle, box_around((outline.min(0) + outline.max(0)) / 2, size), stamp_ns, target_id)


def test_the_width_outlasts_a_box_that_shrinks_on_the_way_in_but_not_its_target():
    stage = SurfaceStage()
    for index, (distance, tightness) in enumerate(
        zip(np.linspace(2, 0.8, 12), np.linspace(1, 0.8, 12), strict=True)
    ):
        surface = surface_of({}, ball(distance, index * SECOND, tightness), stage)
    assert surface.width == pytest.approx(0.2, rel=0.02)
    assert 0.03 < surface.width_sigma / surface.width < 0.06
    assert surface_of({}, ball(0.8, 13 * SECOND, 0.5, target_id=2), stage).width == pytest.approx(
        0.1, rel=0.02
    )


def test_it_is_due_at_its_rate_and_on_a_new_target_and_after_time_jumps_back():
    stage, point = SurfaceStage(), np.array([0.0, 0.0, 1.0])
    cases = [(5.0, 1), (5.2, 1), (5.3, 1), (5.4, 2), (1.0, 2)]
    due = [bool(surface_of({}, sighted(point, BOX, round(at * SECOND), one), stage)) for at, one in cases]
    assert due == [True, False, True, True, True]


@pytest.mark.slow
def test_flat_patches_of_a_real_pair_agree_with_structured_light(data):
    pair = next(pair for pair in middlebury(data) if pair.name == "Piano")
    results = np.array(list(normal_errors(pair, data)))
    errors, sigmas = results[(results[:, 0] == 0) & np.isfinite(results[:, 1]), 1:].T
    assert len(errors) >= 8
    assert np.median(errors) < 4
    assert np.mean(errors < 2 * sigmas) > 0.8
