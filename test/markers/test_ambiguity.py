"""The two poses that a flat marker fits, and what tells them apart."""

import numpy as np

from benchmarks import markers_scenes as scenes
from benchmarks.markers_scenes import HAZY, SIZE, TAGS
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.markers import MarkerFinder, MarkerSettings
from uvms_vision.optics import Camera, Lens
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import Eye, Rig

# A long lens shows little perspective.
LONG = Lens([[6000, 0, 119.5], [0, 6000, 99.5], [0, 0, 1]], (240, 200))
CAMERA = Camera(LONG)
MIDDLE = np.array([119.5, 99.5])
FAR = 10.5
WATER = scenes.Murk(HAZY.contrast, 1.0, HAZY.noise, 0)


def film(finder, poses):
    rng = np.random.default_rng(0)
    return [finder.find(scenes.photograph(CAMERA, scenes.tag(1), pose, WATER, rng))[0] for pose in poses]


def leaning(distance=FAR, lean=0.4):
    return scenes.place(CAMERA, MIDDLE, distance, lean, 0.7, 0.2)


def test_both_poses_are_kept_and_flagged():
    truth = leaning()
    found = film(MarkerFinder(CAMERA, TAGS, SIZE, settings=MarkerSettings(follow=False)), [truth] * 8)
    for marker in found:
        near, far = sorted(scenes.errors(pose, truth)[0] for pose in (marker.pose, marker.alternative))
        assert marker.ambiguous
        assert near < 2 < 40 < far
        assert scenes.errors(marker.pose, truth)[1] < 0.01 * FAR * 1000


def test_history_keeps_the_lean_that_was_seen_from_near_by():
    poses = [leaning(distance) for distance in np.geomspace(3.5, FAR, 30)]
    finder = MarkerFinder(CAMERA, TAGS, SIZE)
    for marker, truth in zip(film(finder, poses), poses, strict=True):
        assert not marker.ambiguous
        assert scenes.errors(marker.pose, truth)[0] < 2
    finder.find(np.zeros((200, 240), np.uint8))
    assert film(finder, poses[-1:])[0].ambiguous


def test_history_is_not_trusted_through_face_on():
    poses = [leaning(distance) for distance in np.geomspace(3.5, FAR, 10)]
    poses += [leaning(lean=lean) for lean in np.linspace(0.4, -0.4, 40)]
    found = film(MarkerFinder(CAMERA, TAGS, SIZE), poses)
    assert all(
        m.ambiguous or scenes.errors(m.pose, truth)[0] < 4 for m, truth in zip(found, poses, strict=True)
    )
    assert not found[12].ambiguous
    assert found[30].ambiguous


def test_the_second_eye_tells_them_apart():
    aside = make_pose(scenes.pan_rotation(-np.arctan(1.5 / FAR)), (1.5, 0, 0))
    rig, truth, rng = (
        Rig({"left": Eye(LONG), "right": Eye(LONG, pose=aside)}),
        leaning(),
        np.random.default_rng(0),
    )
    frames = {
        eye: Frame(0, scenes.photograph(rig.camera(eye), scenes.tag(1), truth, WATER, rng))
        for eye in rig.eyes
    }
    (marker,) = MarkerFinder(None, TAGS, SIZE).find_in(Capture(frames), rig)
    assert [view.eye for view in marker.views] == ["left", "right"]
    assert not marker.ambiguous
    assert scenes.errors(marker.pose, truth)[0] < 1
