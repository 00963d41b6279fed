import numpy as np
import pytest

from benchmarks import markers_scenes as scenes
from uvms_vision.errors import InputError
from uvms_vision.io.marker_sets import make_finder, read_marker_set
from uvms_vision.markers import MarkerSettings

HEAD = "version: 1\ndictionary: DICT_4X4_50\n"
GRID = "size: 0.05\nboards:\n  panel:\n    grid: {columns: 2, rows: 2, pitch: 0.07}\n"
SET = f"""{HEAD}size: 0.08
markers:
  7: {{name: valve, size: 0.05}}
boards:
  panel:
    grid: {{columns: 3, rows: 2, pitch: 0.1, first: 10}}
  gripper:
    markers:
      1: {{position: [0, 0, 0.05]}}
      2: {{position: [0.05, 0, 0], rpy: [0, 1.5708, 0]}}
"""


def written(tmp_path, text, name="set.yaml"):
    (tmp_path / name).write_text(text)
    return str(tmp_path / name)


def test_sizes_names_and_boards(tmp_path):
    finder = make_finder(MarkerSettings(size=0.3, marker_set=written(tmp_path, SET)))
    markers = finder.markers
    assert finder.dictionary.name == "DICT_4X4_50"
    assert [finder.size_of(number) for number in (7, 8)] == [(0.05, 0.05), (0.08, 0.08)]
    assert [markers.name_of(7), markers.name_of(8), markers.board_of(15)] == ["valve", "marker_8", "panel"]
    np.testing.assert_allclose(markers.boards["panel"][12][:3, 3], (0.1, 0.05, 0))
    np.testing.assert_allclose(markers.boards["gripper"][2][:3, 2], (1, 0, 0), atol=1e-4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dictionary: DICT_4X4_50", "version: is missing"),
        ("version: 2", "reads version 1, not 2"),
        ("version: 1", "dictionary: is missing"),
        (HEAD + "size: 80", "if that is millimetres, write 0.08"),
        (HEAD + "markers: {50: {}}", "markers.50: expected an id from 0 to 49"),
        (HEAD + "markers: {7: {}, 07: {}}", "is given twice"),
        (HEAD + "markers: {7: {nmae: a}}", "did you mean 'name'"),
        (HEAD + "markers: {7: {name: my valve}}", "cannot name a frame"),
        (HEAD + "markers: {7: {name: target}}", "'target' is taken"),
        (HEAD + "markers: {7: {name: marker_8}}", "two markers or boards are named 'marker_8'"),
        (HEAD + "boards: {panel: {}}", "boards.panel: expected either"),
        (HEAD + "boards: {panel: {markers: {}}}", "has no markers"),
        (HEAD + "boards: {panel: {markers: {1: {position: [0, 0, 0]}}}}", "marker 1 has no size"),
        (HEAD + GRID.replace("0.07", "0.04"), "from middle to middle"),
        (HEAD + GRID.replace("rows: 2", "rows: 2.5"), "whole number"),
        (HEAD + GRID.replace("rows: 2", "rows: 30"), "only 50 markers"),
        (HEAD + GRID + "  tool: {markers: {3: {position: [0, 0, 0]}}}", "already part of panel"),
    ],
)
def test_mistakes_are_named(tmp_path, text, words):
    with pytest.raises(InputError, match=f"set.yaml: .*{words}"):
        read_marker_set(written(tmp_path, text))


def test_a_dictionary_of_ones_own(tmp_path):
    text = (
        '%YAML:1.0\nnmarkers: 2\nmarkersize: 4\nmarker_0: "1011010100110010"\nmarker_1: "0000111110011010"\n'
    )
    path, rng = written(tmp_path, text, "own.yml"), np.random.default_rng(0)
    cells = np.pad(np.pad([[0, 0, 0, 0], [1, 1, 1, 1], [1, 0, 0, 1], [1, 0, 1, 0]], 1), 1, constant_values=1)
    image = scenes.photograph(scenes.PANNED, cells, scenes.random_pose(scenes.PANNED, rng), scenes.CLEAR, rng)
    in_set = written(tmp_path, "version: 1\ndictionary: own.yml")
    for settings in (MarkerSettings(dictionary=path), MarkerSettings(marker_set=in_set)):
        assert [marker.id for marker in make_finder(settings).find(image)] == [1]
    with pytest.raises(InputError, match="marker_1: expected 16 zeros and ones"):
        make_finder(MarkerSettings(dictionary=written(tmp_path, text.replace("0000", "00"), "own.yml")))
