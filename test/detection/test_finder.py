import subprocess
import sys
from functools import cache
from itertools import islice

import cv2
import numpy as np
import pytest
from safetensors.numpy import save_file

from benchmarks.finding import SPOILT, SURE, taught
from benchmarks.finding_scores import first_and_found, read_pictures
from uvms_vision.detection import Finder, FinderSettings, finder
from uvms_vision.detection.backbone import WEIGHTS, weights_file
from uvms_vision.detection.candidates import candidates_in
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import centre_of, contains
from uvms_vision.io import open_source
from uvms_vision.sim import scenes

QUICK = FinderSettings(patches=500)


@cache
def reef(seed):
    """A picture with several starfish, and their boxes."""
    image, boxes = list(scenes.transect(seed, 5))[1]
    return image, [box for box in boxes if box]


def score_at(candidates, box):
    return max((one.score for one in candidates if contains(box, centre_of(one.box))), default=0.0)


def shapes(ring=None, cross=None):
    """A textured ground, with red marks at these places."""
    ground = cv2.resize(np.random.default_rng(0).integers(90, 130, (60, 80, 3), np.uint8), (480, 360))
    if ring:
        cv2.circle(ground, ring, 22, (30, 30, 220), 8, cv2.LINE_AA)
    if cross:
        cv2.drawMarker(ground, cross, (30, 30, 220), cv2.MARKER_CROSS, 48, 8)
    return ground


@pytest.mark.parametrize("spoil", [lambda picture: picture, *SPOILT.values()], ids=["plain", *SPOILT])
@pytest.mark.slow
def test_real_starfish_are_found_however_they_are_seen(data, spoil):
    pictures = read_pictures(data)[2::7]
    results = [first_and_found(taught(one).find((seen := spoil(one)).image), seen) for one in pictures]
    first, found = np.mean(results, 0)
    assert first > 0.6
    assert found > 0.5


@pytest.mark.slow
def test_an_example_from_one_reef_finds_the_starfish_of_another():
    (image, boxes), (other, sought) = reef(3), reef(4)
    looking = Finder()
    looking.learn(image, boxes[0])
    found = looking.find(other)
    assert [one.score for one in found] == sorted((one.score for one in found), reverse=True)
    assert len(sought) > 1
    assert all(score_at(found[: len(sought)], box) for box in sought)
    assert found[0].score > SURE
    assert not [one for one in looking.find(shapes()) if one.score > SURE]


def test_a_starfish_far_nearer_than_its_example_is_found_whole():
    far, near = scenes.approach(3, 2)
    looking = Finder()
    looking.learn(*far)
    assert looking.find(near[0])[0].box == pytest.approx(near[1], abs=0.3 * near[1][2])


def test_what_is_rejected_scores_less_and_what_is_liked_does_not():
    lesson, trial = shapes(ring=(100, 100), cross=(120, 270)), shapes(ring=(380, 80), cross=(260, 280))
    ring, cross = (352, 52, 56, 56), (232, 252, 56, 56)
    looking = Finder(QUICK)
    looking.learn(lesson, (72, 72, 56, 56))
    before = looking.find(trial)
    looking.reject(lesson, (92, 242, 56, 56))
    after = looking.find(trial)
    assert score_at(before, cross) > SURE > score_at(after, cross)
    assert score_at(after, ring) > SURE


def test_a_second_example_adds_its_kind_to_the_first():
    image, boxes = reef(3)
    trial = image.copy()
    trial[300:400, 100:200] = shapes(ring=(50, 50))[:100, :100]
    looking = Finder()
    looking.learn(image, boxes[0])
    assert score_at(looking.find(trial), (122, 322, 56, 56)) < SURE
    looking.learn(shapes(ring=(300, 100)), (272, 72, 56, 56))
    found = looking.find(trial)
    assert score_at(found, (122, 322, 56, 56)) > SURE
    assert min(score_at(found, box) for box in boxes) > 0.3


def test_a_real_swarm_is_found_when_a_crowd_is_expected(data):
    frames = [
        frame.image for frame in islice(open_source(data / "full_rate/aquarium_jellies.webm"), 15, 46, 30)
    ]
    counts = []
    for is_crowd in (False, True):
        looking = Finder(FinderSettings(crowd=is_crowd))
        looking.learn(frames[0], (568, 664, 428, 276))
        counts.append(sum(one.score > SURE for one in looking.find(frames[1])))
    assert counts[0] < 12 < counts[1] < 40


def test_old_examples_are_kept_but_not_searched_for_and_all_can_be_forgotten(monkeypatch):
    monkeypatch.setattr(finder, "MOST_EXAMPLES", 2)
    looking = Finder(QUICK)
    looking.reject(shapes(), (0, 0, 9, 9))
    for width in (10, 11, 12):
        looking.learn(shapes(), (0, 0, width, 9))
    assert [example.box[2] for example in looking.examples] == [9, 10, 11, 12]
    newest = Finder(QUICK, [example for example in looking.examples if example.box[2] != 10])
    assert looking.find(shapes()) == newest.find(shapes())
    looking.forget()
    with pytest.raises(InputError, match="no example"):
        looking.find(shapes())


@pytest.mark.parametrize(
    ("image", "box"),
    [
        (shapes()[..., 0], (-20, 340, 60, 60)),
        (np.dstack([shapes(), shapes()[..., :1]]), (0, 0, 480, 360)),
        (np.zeros((8, 3000, 3), np.uint8), (0, 2, 2900, 4)),
        (np.zeros((5, 5, 1), np.uint8), np.array([0, 0, 4, 4])),
    ],
)
def test_odd_pictures_and_boxes_give_finite_boxes_inside_the_picture(image, box):
    looking = Finder(QUICK)
    looking.learn(image, box)
    for one in looking.find(image):
        assert np.isfinite(one.score)
        assert (np.add(one.box[:2], one.box[2:]) <= np.add(image.shape[1::-1], 1e-6)).all()


@pytest.mark.parametrize(
    ("image", "box", "cause"),
    [
        (None, (0, 0, 9, 9), "got None"),
        (shapes() / 255, (0, 0, 9, 9), "float64"),
        (shapes(), (500, 0, 9, 9), "480x360"),
        (shapes(), (0, 0, 9, np.nan), "finite"),
        (shapes(), (0, 0, 9), "four"),
    ],
)
def test_a_bad_example_is_refused_by_its_cause(image, box, cause):
    with pytest.raises(InputError, match=cause):
        Finder(QUICK).learn(image, box)


def test_two_things_that_touch_are_two_and_one_with_a_dent_is_one():
    likeness = np.zeros((20, 30), np.float32)
    likeness[2:4, 2:7], likeness[2:4, 4] = 1.0, 0.6
    likeness[10:17, 10:19], likeness[10:17, 14] = 0.9, 0.65
    widths = [one.box[2] for one in candidates_in(likeness, (300, 200), 0.2)]
    assert widths == pytest.approx([25, 25, 90], abs=6)


def test_the_model_loads_from_a_folder(tmp_path):
    (tmp_path / WEIGHTS).symlink_to(weights_file(QUICK.model))
    found = []
    for settings in (QUICK.updated({"model": str(tmp_path)}), QUICK):
        looking = Finder(settings)
        looking.learn(reef(3)[0], reef(3)[1][0])
        found.append(looking.find(reef(3)[0]))
    assert found[0] == found[1] != []


def test_the_default_model_is_one_fixed_revision():
    assert weights_file(FinderSettings().model).parent.name.startswith("ed25f3a")


def test_a_missing_damaged_or_foreign_model_is_named(tmp_path):
    settings = FinderSettings(model=str(tmp_path))
    with pytest.raises(InputError, match=f"there is no .*{WEIGHTS}"):
        Finder(settings)
    (tmp_path / WEIGHTS).write_bytes(b"<html>Not found</html>")
    with pytest.raises(InputError, match="cannot be read as weights"):
        Finder(settings)
    save_file({"conv1.weight": np.zeros(3, np.float32)}, str(tmp_path / WEIGHTS))
    with pytest.raises(InputError, match=r"is not a .* DINOv2"):
        Finder(settings)


@pytest.mark.parametrize(
    ("preamble", "advice"),
    [
        (
            "import sys; sys.modules.update(onnx=None, onnxruntime=None, huggingface_hub=None)",
            "add_extras.py find",
        ),
        ("import os; os.environ.update(HF_HUB_OFFLINE='1', HF_HUB_CACHE='empty')", "name a folder"),
    ],
)
def test_without_the_extra_or_a_network_it_says_what_to_do(tmp_path, preamble, advice):
    program = f"{preamble}\nimport uvms_vision.io, uvms_vision.detection as it\nit.Finder()"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=tmp_path)
    last = done.stderr.splitlines()[-1]
    assert "InputError" in last
    assert advice in last
