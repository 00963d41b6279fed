import pytest

from uvms_vision.errors import InputError
from uvms_vision.io.corner_tables import read_corners
from uvms_vision.io.point_tables import read_points

SPELLINGS = {
    "commas in tabs": ("\t", ["1200,5", "0,25", "980", "3"]),
    "commas in spaces": (" ", ["1200,5", "0,25", "980", "3"]),
    "commas in quotes": (",", ['"1200,5"', '"0,25"', "980", "3"]),
    "English thousands": (",", ['"1,200.5"', "0.25", "980", "3"]),
    "German thousands": (";", ["1.200,5", "0,25", "980", "3"]),
    "French thousands": (";", ["1\N{NARROW NO-BREAK SPACE}200,5", "0,25", "980", "3"]),
    "Swiss thousands": (";", ["1'200.5", ".25", "9.8e2", "3."]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_both_kinds_of_table_take_the_same_spellings(saved, name):
    mark, (a, b, c, d) = SPELLINGS[name]

    def table(*rows):
        return saved("\n".join(map(mark.join, rows)), "a.csv")

    found = read_points(table(["frame", "x", "y", "mass"], ["0", a, b, a], ["0", c, d, c]))[0]
    assert (found.points.tolist(), found.brightness.tolist()) == ([[1200.5, 0.25], [980, 3]], [1200.5, 980])
    (view,) = read_corners(table("xyzuv", [b, "0", "0", a, b], [d, "0", "0", c, d]))
    assert view.eyes["left"].pixels.tolist() == [[1200.5, 0.25], [980, 3]]


@pytest.mark.parametrize(
    ("text", "frame", "x", "mass"),
    [
        ('frame,x,y,mass\n"1,000",1.5,2,"1,200"\n', 1000, 1.5, 1200),
        ("frame;x;y;mass\n1.000;1,5;2;1.200\n", 1000, 1.5, 1200),
        ("frame\tx\ty\tmass\n7\t127,392\t53,957\t1,200\n", 7, 127.392, 1.2),
        ("frame;x;y;mass\n7;3;4;1,200\n", 7, 3, 1.2),
    ],
)
def test_the_rest_of_a_table_tells_thousands_from_decimals(saved, text, frame, x, mass):
    found = read_points(saved(text))[frame]
    assert (found.points[0, 0], found.brightness[0]) == (x, mass)


def test_a_comma_that_may_be_either_is_refused(saved):
    with pytest.raises(InputError, match="may mark decimals or thousands"):
        read_points(saved("frame\tx\ty\n0\t1,200\t980\n0\t640\t1,015\n"))


@pytest.mark.parametrize(
    "header",
    [
        "ID,POSITION_X,POSITION_Y,POSITION_Z,FRAME\nSpot ID,X,Y,Z,Frame\n,(micron),(micron),(micron),",
        "id,x [mm],y [mm],z [mm],frame",
        "id,x,y,z,frame\n-,px,px,px,#",
    ],
)
def test_points_under_rows_of_names_and_units(saved, header):
    found = read_points(saved(f"{header}\n1,1.5,2,0.0,4\n2,3,4,0.0,4\n"))
    assert found[4].points.tolist() == [[1.5, 2], [3, 4]]


def test_a_row_of_units_scales_a_boards_points(saved):
    (view,) = read_corners(saved("x,y,z,u,v\n[mm],cm,(m),pixels,px\n4,4,4,1,2\n"))
    assert view.eyes["left"].points.tolist() == [[0.004, 0.04, 4]]
    with pytest.raises(InputError, match="x: expected a unit of m, cm, mm; got 'inches'"):
        read_corners(saved("x,y,z,u,v\ninches,inches,inches,px,px\n4,4,4,1,2\n"))
    with pytest.raises(InputError, match=r"different units \(x in px, y in px, z in mm\)"):
        read_points(saved("frame,x_px,y_px,z_mm\n0,1,2,3\n"))


@pytest.mark.parametrize("cell", ["", "n/a", "12 px", "0"])
def test_a_column_that_cannot_serve_is_named(saved, caplog, cell):
    assert read_points(saved(f"frame,x,y,size\n0,1,2,3\n0,4,5,{cell}\n"))[0].sizes is None
    assert f"ignoring the column size, because line 3 has '{cell}'" in caplog.text
