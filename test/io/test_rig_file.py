import numpy as np
import pytest

from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.io.rigs.rig_file import shipped_rigs
from uvms_vision.optics import Cylinder, DomePort, FlatPort, water_index

LENS = """lens:
      size: [640, 480]
      focal: [520.0, 520.0]
      centre: [319.5, 239.5]
      distortion: [-0.12, 0.03, 0.0, 0.0, 0.0]"""


@pytest.fixture
def edited(tmp_path):
    def read(old, new, rig="paper_head", encoding="utf-8"):
        text = shipped_rigs()[rig].read_text()
        assert old in text
        (tmp_path / "rig.yaml").write_text(text.replace(old, new, 1), encoding=encoding)
        return read_rig(tmp_path / "rig.yaml")

    return read


def test_the_three_shipped_rigs():
    head, flat, dome = (read_rig(name) for name in ("paper_head", "flat_stereo", "dome_mono"))
    assert [type(rig.eyes["left"].housing) for rig in (head, flat, dome)] == [Cylinder, FlatPort, DomePort]
    assert (2 * head.head.slide.lower, 2 * head.head.slide.upper) == (0.068, 0.38)
    assert (flat.is_stereo, flat.head, dome.is_stereo) == (True, None, False)
    assert flat.eyes["right"].housing.n_water == water_index(35, 24, 15)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("typed", ["1e-2", '"0.01"'])
def test_a_file_as_an_editor_saves_it(edited, typed, encoding):
    assert (
        edited("thickness: 0.01", f"thickness: {typed}", encoding=encoding).eyes["left"].housing.thickness
        == 0.01
    )


def test_a_lens_may_stand_in_a_file_beside_the_rig(edited, tmp_path):
    (tmp_path / "left.yaml").write_text(
        "image_width: 800\nimage_height: 600\ndistortion_model: plumb_bob\n"
        "camera_matrix: {rows: 3, cols: 3, data: [700, 0, 400, 0, 700, 300, 0, 0, 1]}\n"
        "distortion_coefficients: {rows: 1, cols: 5, data: [0, 0, 0, 0, 0]}\n"
    )
    assert edited(LENS, "lens: left.yaml").lens("left").size == (800, 600)


def test_a_lens_may_be_left_to_camera_info(edited):
    with pytest.raises(InputError, match="comes from left/camera_info"):
        edited(LENS, "lens: camera_info").camera("left", np.zeros(4))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "version: this release reads version 1, not 2"),
        ("version: 1", "", "version: is missing"),
        ("radius: 0.15", "radius: 150", r"housings.tube.radius: .* if that is millimetres, write 0.15"),
        ("[-0.52, 0.52]", "[-30, 30]", r"head.left_pan.limits: .* if that is degrees, write -0.5236"),
        ("[-0.52, 0.52]", "[0.52, -0.52]", "head.left_pan: limits: the lower"),
        ("thickness:", "thicknes:", "housings.tube.thicknes: unknown key; did you mean 'thickness'"),
        ("n_wall: 1.49", "n_wall: .nan", "housings.tube.n_wall: expected a finite number"),
        ("    housing: tube\n", "", "cameras.left.housing: is missing"),
        ("housing: tube", "housing: dome", "cameras.left.housing: expected one of tube, none"),
        ("index: 1.339", "index: 1.339\n  salinity: 35", "water: give either"),
        ("[0.034, 0.19]", "[0.034, 0.38]", "cameras.left: its lens, .* is outside its housing"),
        ("[0.034, 0.19]", "[0.0, 0.19]", "cameras: left and right are in the same place"),
        ("[520.0, 520.0]", "[520.0]", "cameras.left.lens.focal: expected a list of 2 numbers"),
        ("[520.0, 520.0]", "[4.2, 4.2]", "cameras.left.lens.focal: 4.2 is outside 30 to"),
        ("head_tilt_joint", "head_slide_joint", "head: each joint needs a name of its own"),
        (LENS, "lens: missing.yaml", "cameras.left.lens: .*missing.yaml"),
    ],
)
def test_a_fault_names_file_key_and_cause(edited, old, new, message):
    with pytest.raises(InputError, match=f"rig.yaml: {message}"):
        edited(old, new)


def test_an_unknown_name_lists_the_shipped_rigs():
    with pytest.raises(InputError, match=r"neither a file nor a shipped rig .*paper_head"):
        read_rig("papers_head")
