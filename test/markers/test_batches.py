"""Candidates are read and traced together, and none may change what another gives."""

import cv2
import numpy as np
import pytest

from benchmarks import markers_scenes as scenes
from benchmarks.markers_scenes import CLEAR, HAZY, LENS, SIZE, TAGS
from uvms_vision.markers import MarkerFinder
from uvms_vision.markers.detection.confirming import confirm
from uvms_vision.markers.detection.decoding import Reading, read_code, read_codes
from uvms_vision.markers.detection.edges import trace_all_edges, trace_edges
from uvms_vision.markers.detection.overlap import repeats
from uvms_vision.markers.detection.quads import hulls_in
from uvms_vision.markers.detection.screening import nudged
from uvms_vision.markers.dictionaries import named_dictionary
from uvms_vision.markers.picture import SQUARE, Picture, homographies
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import transform

AIR = Camera(LENS)
DICTIONARY = named_dictionary(TAGS)
CORNERS = SIZE / 2 * np.array([(-1, 1, 0), (1, 1, 0), (1, -1, 0), (-1, -1, 0)], float)


def panel(murk):
    """Tags 0 to 3, each of another size, and their true corners."""
    rng = np.random.default_rng(0)
    shades, quads = scenes.backdrop(AIR, rng), []
    for number, (*pixel, distance) in enumerate(
        [(150, 150, 0.35), (450, 130, 0.55), (170, 380, 0.7), (450, 350, 1)]
    ):
        pose = scenes.place(AIR, np.array(pixel), distance, 0.4, number, 1.5 * number)
        scenes.paint(shades, AIR, scenes.tag(number), pose)
        quads.append(AIR.project(transform(pose, CORNERS)))
    return Picture(murk.spoil(shades, rng)), np.array(quads)


@pytest.mark.parametrize("murk", [CLEAR, HAZY])
def test_together_as_one_by_one(murk):
    picture, quads = panel(murk)
    outside, crossed, point = quads[0] - 5000, quads[0][[0, 2, 1, 3]], np.full((4, 2), 50.0)
    readings = read_codes(picture, [outside, *quads[:2], crossed, point, *quads[2:]], DICTIONARY)
    assert [reading and reading.id for reading in readings] == [None, 0, 1, None, None, 2, 3]

    edgeless = Reading(5, outside, 0, True, (0, 255))
    nothing, *outlines = trace_all_edges(picture, [edgeless, *filter(None, readings)], DICTIONARY)
    assert nothing is None
    for corners, outline in zip(quads, outlines, strict=True):
        alone = trace_edges(picture, read_code(picture, corners, DICTIONARY), DICTIONARY)
        np.testing.assert_allclose(outline.corners, corners, atol=1)
        for name in ("corners", "pixels", "gains", "weights", "trust", "sigma", "biases", "shown"):
            np.testing.assert_allclose(getattr(outline, name), getattr(alone, name), atol=1e-3)


def test_a_nudge_mends_a_bent_corner():
    picture, quads = panel(CLEAR)
    quads[:, 0] += 0.2 * (quads[:, 1] - quads[:, 0])
    assert not any(reading and reading.certain for reading in read_codes(picture, quads, DICTIONARY))
    readings = read_codes(picture, nudged(picture, quads, DICTIONARY), DICTIONARY)
    assert [outline.id for outline in confirm(picture, readings, DICTIONARY)] == [0, 1, 2, 3]


@pytest.mark.parametrize("side", [24, 60, 150, 240, 400, 1000])
def test_no_size_falls_between_the_passes(side):
    sheet = cv2.resize(200 * scenes.tag(9), (side, side), interpolation=cv2.INTER_AREA)
    (marker,) = MarkerFinder().find(np.pad(sheet.astype(np.uint8), 90, constant_values=60))
    assert marker.id == 9


def test_hulls_are_of_shapes_and_not_of_holes():
    dark = np.zeros((60, 60), np.uint8)
    dark[5:55, 5:55], dark[10:50, 10:50], dark[20:40, 20:40] = 1, 0, 1
    assert sorted(map(cv2.boundingRect, hulls_in(dark))) == [(5, 5, 50, 50), (20, 20, 20, 20)]


def test_only_a_later_quadrilateral_is_a_repeat():
    quads = np.array([10 * SQUARE, 10 * SQUARE + 20, 10 * SQUARE + 2, 2 * SQUARE + 21, 10 * SQUARE + (0, 20)])
    assert repeats(quads).tolist() == [False, False, True, True, False]


def test_homographies_are_opencvs():
    quads = (100 * SQUARE + np.random.default_rng(0).uniform(0, 30, (5, 4, 2))).astype(np.float32)
    for corners, matrix in zip(quads, homographies(quads), strict=True):
        np.testing.assert_allclose(
            matrix / matrix[2, 2], cv2.getPerspectiveTransform(SQUARE, corners), atol=1e-3
        )
