import numpy as np
import pytest
from scipy.spatial import cKDTree

from uvms_vision.errors import InputError
from uvms_vision.io.point_tables import read_points
from uvms_vision.io.rigs.openptv import read_openptv

CONTROL = "2\nimg/a.\ncal/a.tif\nimg/b.\ncal\\b.tif\n1\n0\n1\n1000\n800\n0.01\n0.01\n0\n1\n1\n1\n5\n"
ORIENTATION = "10 20 500\n0 0 0\n\n1 0 0\n0 1 0\n0 0 1\n\n0.2 -0.1\n50\n\n0 0 100\n"


@pytest.fixture
def tank(tmp_path):
    for name, text in {
        "parameters/ptv.par": CONTROL,
        "cal/a.tif.ori": ORIENTATION,
        "cal/b.tif.ori": ORIENTATION,
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_pixel_is_where_openptvs_formulas_put_it(tank):
    (tank / "cal/b.tif.addpar").write_text("2e-4 0 0 1e-4 -2e-4 1.001 0.002")
    plain, distorted = read_openptv(tank).cameras
    x, y = 3.0 + 0.2, 2.0 - 0.1  # mm on the sensor, for a point 30 and 20 mm off the axis at 500 mm
    assert plain.project([0.04, 0.04, 0])[0] == pytest.approx([499.5 + 100 * x, 399.5 - 100 * y])
    r2 = x * x + y * y
    x, y = (
        x * (1 + 2e-4 * r2) + 1e-4 * (r2 + 2 * x * x) - 4e-4 * x * y,
        y * (1 + 2e-4 * r2) - 2e-4 * (r2 + 2 * y * y) + 2e-4 * x * y,
    )
    expected = [499.5 + 100 * (1.001 * x - np.sin(0.002) * y), 399.5 - 100 * np.cos(0.002) * y]
    assert distorted.project([0.04, 0.04, 0])[0] == pytest.approx(expected, abs=0.05)


def test_the_real_calibration_puts_its_target_on_the_dots_that_openptv_found(data):
    folder = data / "ptv/test_cavity"
    target = np.loadtxt(folder / "cal/target_on_a_side.txt")[:, 1:] / 1000
    for number, camera in enumerate(read_openptv(folder).cameras, 1):
        dots = np.loadtxt(folder / f"cal/cam{number}.tif_targets", skiprows=1)[:, 1:3] - 0.5
        assert np.median(cKDTree(dots).query(camera.project(target))[0]) < 2


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("cal/a.tif.ori", ORIENTATION[:-10], "a.tif.ori: is cut short"),
        ("cal/a.tif.ori", ORIENTATION.replace("0.2", "0,2"), "decimal comma"),
        ("cal/a.tif.ori", ORIENTATION.replace("500", "nan"), "expected a number"),
        ("cal/a.tif.ori", ORIENTATION.replace("500", "50"), "outside its housing"),
        ("parameters/ptv.par", "", "cut short"),
        ("parameters/ptv.par", CONTROL.replace("a.tif", "c.tif"), "c.tif.ori: no such file"),
        ("parameters/ptv.par", CONTROL.replace("0.01\n0\n", "0.01\n1\n"), "interlaced"),
    ],
)
def test_a_bad_calibration_is_named(tank, name, text, cause):
    (tank / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_openptv(tank)


@pytest.mark.parametrize(
    "content",
    [
        b"frame,x,y\n0,1.5,2\n2,3,-4\n0,5,6\n",
        b',y,x,ecc,frame\n0,2,1.5,,0.0\n1,-4,3,,2.0\n2,6,5,"a, b",0.0\n',
        "Run 7\r\n\r\nFrame;X;Y\r\n0;1,5;2\r\n2;3;\N{MINUS SIGN}4\r\n0;5;6\r\n;;\r\n".encode("utf-16"),
        b"\xef\xbb\xbfframe\tx\ty\n0\t1.5\t2\n2\t3\t-4\n0\t5\t6",
        b"frame,x,y\n0,1.5,2\nFrame,X,Y\n2,3,-4\n0,5,6\n",
        b"# frame x y\n0  1.5e0 2\n2 3 -4\n0 5 6\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "points.csv").write_bytes(content)
    table = read_points(tmp_path / "points.csv")
    assert {frame: found.points.tolist() for frame, found in table.items()} == {
        0: [[1.5, 2], [5, 6]],
        2: [[3, -4]],
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n", "no header line"),
        ("frame,x,y\n", "no rows"),
        ("frame,x,y,x\n0,1,2,3\n", "two columns named x"),
        ("frame,x,y\n0,1,5,2,5\n", "line 2: has 5 cells"),
        ("frame,x,y\n0,1,2\n0,1\n", "line 3: has 2 cells"),
        ("frame,x,y\n0,1,nan\n", "line 2: y: expected a number"),
        ("frame;x;y\n0;1,5;1.234\n", "with a decimal comma, got '1.234'"),
        ("frame,x,y\n0.5,1,2\n", "whole number"),
    ],
)
def test_a_bad_table_is_named(tmp_path, text, cause):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_points(tmp_path / "points.csv")
