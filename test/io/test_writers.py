import csv
from contextlib import closing
from decimal import Decimal

import numpy as np
import pytest

from uvms_vision.errors import InputError
from uvms_vision.io import TableWriter, VideoWriter, open_source
from uvms_vision.io.tables import Seconds


def test_a_table_is_whole_before_it_is_closed(tmp_path):
    with closing(TableWriter(tmp_path / "new/table.csv", list("abcdef"))) as table:
        table.write([np.int64(-3), np.float32(-0.5), None, np.nan, Seconds(-1), "left, raw"])
        assert table.path.read_text() == 'a,b,c,d,e,f\n-3,-0.5,,,-0.000000001,"left, raw"\n'
        with pytest.raises(ValueError, match="expected 6 cells"):
            table.write([1])


@pytest.mark.parametrize("name", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", " =1", "a\n=1", "a;=1", 'a;"=1'])
@pytest.mark.parametrize("delimiter", ",;")
def test_a_name_is_never_a_formula(tmp_path, name, delimiter):
    with closing(TableWriter(tmp_path / "table.csv", ["number", "topic"])) as table:
        table.write([1, name])
    with table.path.open(newline="") as file:
        _, row = csv.reader(file, delimiter=delimiter)
    assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for cell in row)


def test_stamps_are_exact():
    for stamp_ns in np.random.default_rng(0).integers(-(2**62), 2**62, 100).tolist():
        assert Decimal(str(Seconds(stamp_ns))) * 10**9 == stamp_ns


@pytest.mark.parametrize("rate", [1e-6, 29.97002997, 1e6])
def test_a_video_takes_any_rate_and_odd_grey_or_changing_images(tmp_path, rate):
    with closing(VideoWriter(tmp_path / "new/video.avi", rate)) as video:
        for shape in [(47, 63), (47, 63, 3), (100, 20, 3)]:
            video.write(np.zeros(shape, np.uint8))
    assert [frame.size for frame in open_source(video.path)] == [(64, 48)] * 3


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"table\.csv: "):
        TableWriter(tmp_path / "file/table.csv", ["a"])
    with pytest.raises(InputError, match=r"video\.avi: "):
        VideoWriter(tmp_path / "file/video.avi", 30).write(np.zeros((16, 16), np.uint8))
    with pytest.raises(InputError, match="names no video format"):
        VideoWriter(tmp_path / "video.gif", 30)
