from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import trackpy

from benchmarks.ptv_real import cavity_tracks, circling, diffusion_slope, links_of
from uvms_vision.cli.main import main
from uvms_vision.io import create_bag, read_image, read_rig, write_image
from uvms_vision.messages.target import header_fields, joint_state_fields
from uvms_vision.sim.particles import draw_particles, drifting_vortices, score_links

FLAKES = np.random.default_rng(0).uniform((-0.2, -0.15, 0.7), (0.2, 0.15, 1.0), (50, 3))
DRIFT = np.array([0.1, -0.05, 0.02])


@pytest.fixture
def ptv(tmp_path):
    def run(*words):
        return main(["ptv", *map(str, words), "--out", str(tmp_path / "out")])

    run.table = lambda name: pd.read_csv(tmp_path / "out" / name)
    return run


@pytest.fixture
def images(tmp_path):
    """Spots that move (4, 1) px a frame."""
    spots = np.random.default_rng(0).uniform((5, 5), (170, 140), (60, 2))
    for frame in range(6):
        write_image(
            tmp_path / f"images/{frame}.png",
            20 + draw_particles(spots + frame * np.array([4, 1]), (200, 150), peak=100),
        )
    return tmp_path / "images"


def test_images_give_tracks_that_trackpy_reads_a_field_and_plots(ptv, images, tmp_path):
    assert ptv(images, "--fps", 10, "--scale", 0.001) == 0
    tracks, field = ptv.table("tracks.csv"), ptv.table("field.csv")
    assert list(tracks) == ["frame", "particle", "x", "y", "mass", "size", "signal", "stamp"]
    assert trackpy.compute_drift(tracks).loc[5, ["x", "y"]].tolist() == pytest.approx([20, 5], abs=0.2)
    assert field[["u", "v"]].median().tolist() == pytest.approx([0.04, 0.01], abs=0.001)
    assert field["turbulence_intensity"].median() < 0.02
    assert all(read_image(tmp_path / "out" / name).std() > 10 for name in ("vectors.png", "paths.png"))


@pytest.mark.parametrize("axes", ["xy", "xyz"])
def test_a_table_keeps_its_points_and_gains_their_tracks(ptv, tmp_path, axes):
    field = drifting_vortices(200, frames=5, dimensions=len(axes))
    rows = np.vstack([np.insert(points, 0, frame + 7, axis=1) for frame, (points, _) in enumerate(field)])
    np.savetxt(tmp_path / "points.csv", rows, delimiter=",", header=",".join(["frame", *axes]), comments="")
    assert ptv(tmp_path / "points.csv", "--no-plots") == 0
    tracks = ptv.table("tracks.csv")
    assert tracks[["frame", *axes]].to_numpy() == pytest.approx(rows)
    assert score_links(field, tracks["particle"].to_numpy().reshape(5, -1)).found > 0.99


def test_two_cameras_in_one_folder_with_an_image_missing(ptv, tmp_path, capsys):
    rig = read_rig("flat_stereo")
    for frame in range(6):
        for number, eye in enumerate(rig.eyes, 1):
            image = draw_particles(rig.camera(eye).project(FLAKES + DRIFT * frame / 10), (640, 480))
            write_image(tmp_path / f"tank/cam{number}_{frame + 8}.png", image)
    (tmp_path / "tank/cam2_11.png").unlink()
    assert ptv(tmp_path / "tank", "--rig", "flat_stereo", "--fps", 10) == 0
    assert ptv.table("tracks.csv")["frame"].unique().tolist() == [0, 1, 2, 4, 5]
    assert ptv.table("field.csv")[["u", "v", "w"]].median().tolist() == pytest.approx(DRIFT, abs=0.005)
    assert "left out 1 moments" in capsys.readouterr().err


def test_a_bag_from_a_turning_head(ptv, tmp_path):
    rig = read_rig("paper_head")
    with closing(create_bag(tmp_path / "bag")) as bag:
        bag.add_topic("/joint_states", "sensor_msgs/msg/JointState")
        for frame in range(5):
            stamp_ns, joints = (frame + 1) * 10**8, np.array([0.02 * frame, 0.1, 0.1, -0.1])
            bag.write("/joint_states", stamp_ns, joint_state_fields(stamp_ns, rig.head.names, joints))
            for eye in rig.eyes:
                image = draw_particles(
                    rig.camera(eye, joints).project(FLAKES + DRIFT * frame / 10), (640, 480)
                )
                layout = {
                    "height": 480,
                    "width": 640,
                    "step": 640,
                    "encoding": "mono8",
                    "data": image.ravel(),
                }
                if not frame:
                    bag.add_topic(f"/{eye}/image_raw", "sensor_msgs/msg/Image")
                bag.write(f"/{eye}/image_raw", stamp_ns, {"header": header_fields(stamp_ns), **layout})
    assert ptv(tmp_path / "bag", "--rig", "paper_head", "--no-plots") == 0
    assert ptv.table("field.csv")[["u", "v", "w"]].median().tolist() == pytest.approx(DRIFT, abs=0.005)


def test_clear_water_gives_empty_tables_and_a_warning(ptv, tmp_path, capsys):
    for frame in range(3):
        write_image(tmp_path / f"clear/{frame}.png", np.full((40, 40), 9, np.uint8))
    assert ptv(tmp_path / "clear") == 0
    assert ptv.table("tracks.csv").empty
    assert "too few links" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "already exists"),
        (["--diameter", 1], "find.diameter: 1.0 is outside"),
        (["--cell", 0], "more than zero"),
        (["--volume", "0,0,0,1,1,1"], "needs calibrated cameras"),
        (["--rig", "dome_mono"], "has one camera"),
        (["--rig", "paper_head"], "has a head"),
        (["--rig", "flat_stereo"], "for each of 2 cameras"),
        (["{images}", "--rig", "flat_stereo"], "200x150, but its lens was calibrated at 640x480"),
        (["{images}"], "need their calibration"),
        (["--openptv", "{images}"], "ptv.par: no such file"),
    ],
)
def test_bad_input_is_one_line_and_keeps_earlier_results(ptv, images, tmp_path, capsys, words, cause):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/tracks.csv").write_text("earlier")
    assert (
        ptv(images, *(str(word).format(images=images) for word in words), *["--overwrite"] * bool(words)) == 2
    )
    assert cause in (error := capsys.readouterr().err)
    assert error.count("\n") == 1
    assert (tmp_path / "out/tracks.csv").read_text() == "earlier"


def test_real_spheres_diffuse_as_theory_says(data):
    assert diffusion_slope(data) == pytest.approx(1.66, rel=0.1)


@pytest.mark.slow
def test_the_real_cavity_shows_its_vortex(data):
    starts, steps = links_of(cavity_tracks(data))
    assert len(steps) > 1000
    assert circling(starts, steps) > 0.85
