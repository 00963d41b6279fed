import json
import random

import cv2
import numpy as np
import pytest

from uvms_vision.detection import FinderSettings, finder
from uvms_vision.detection.examples import cut_example
from uvms_vision.errors import InputError
from uvms_vision.io import read_examples, write_examples
from uvms_vision.pipeline.finding import FindingStage

IMAGE = cv2.resize(np.random.default_rng(0).integers(0, 256, (6, 8, 3), np.uint8), (160, 120))
EXAMPLES = [cut_example(IMAGE, (60, 40, 20, 30)), cut_example(IMAGE, (0, 0, 8, 8), is_rejected=True)]


@pytest.fixture
def path(tmp_path):
    write_examples(tmp_path / "examples.json", EXAMPLES)
    return tmp_path / "examples.json"


def test_examples_come_back_as_they_were_saved(path):
    for saved, read in zip(EXAMPLES, read_examples(path), strict=True):
        assert (read.box, read.is_rejected) == (saved.box, saved.is_rejected)
        assert np.abs(read.image - saved.image.astype(float)).mean() < 4


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda document: document.update(version=2), "version 2; we read 1"),
        (lambda document: document.pop("format"), "not a file of examples"),
        (lambda document: document.update(examples=3), "no list"),
        (lambda document: document.update(examples=[{"picture": "AAAA"}]), "example 1: needs a picture"),
    ],
)
def test_a_wrong_file_is_refused_by_its_cause(path, change, cause):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        read_examples(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"box": [900, 0, 9, 9]}, "example 2: box"),
        ({"picture": "AAAA"}, "example 2: the image is damaged"),
        ({"rejected": "no"}, "true or false"),
        (None, "breaks off"),
    ],
)
def test_a_damaged_example_costs_no_other_and_its_file_is_backed_up(path, caplog, change, cause):
    document = json.loads(path.read_text())
    document["examples"][1].update(change or {})
    path.write_text(damaged := json.dumps(document)[: None if change else -100])
    assert ([example.box for example in read_examples(path)], cause in caplog.text) == (
        [EXAMPLES[0].box],
        True,
    )
    stage = FindingStage(FinderSettings(), str(path))
    assert (stage.counts, cause in stage.damage) == ((1, 0), True)
    stage.add(EXAMPLES[1])
    assert (len(read_examples(path)), path.with_name("examples.json.old").read_text()) == (2, damaged)


def test_a_collection_does_not_erode(path, monkeypatch):
    monkeypatch.setattr(finder, "MOST_EXAMPLES", 2)
    write_examples(path, [cut_example(IMAGE, (x, 40, 20, 30)) for x in range(35)])
    FindingStage(FinderSettings(), str(path)).add(EXAMPLES[0])
    assert len(read_examples(path)) == 36


def test_damage_gives_examples_or_an_input_error(path):
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(300):
        at = rng.randrange(rng.choice([300, len(whole)]))
        path.write_bytes(whole[:at] + rng.choice([b"", b"9e999", b"[", b'"', b"A", b"-"]) + whole[at + 1 :])
        try:
            assert all(example.image.ndim == 3 for example in read_examples(path))
        except InputError:
            refused += 1
    assert 0 < refused < 300


def test_forgotten_examples_are_kept_aside(path):
    stage = FindingStage(FinderSettings(), str(path))
    assert stage.counts == (1, 1)
    for _ in range(2):
        stage.forget()
    assert (stage.find(IMAGE), read_examples(path)) == ([], [])
    stage.add(EXAMPLES[0])
    stage.forget()
    assert [len(read_examples(f"{path}.{ending}")) for ending in ("old", "old2")] == [2, 1]


def test_an_example_that_cannot_be_saved_is_still_learnt(path):
    stage = FindingStage(FinderSettings(), str(path / "examples.json"))
    stage.add(EXAMPLES[0])
    assert stage.counts == (1, 0)
    assert str(path) in stage.problem
