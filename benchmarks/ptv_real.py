"""`uvms-vision ptv` on real footage."""

import io
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import trackpy

from benchmarks.common import DATA, have_data, print_table
from uvms_vision.arrays import Array
from uvms_vision.cli.main import main as command

_PIXELS_A_MICRON = 2.85
_LAGS = 15


def tracks_of(*words: object) -> pd.DataFrame:
    with (
        TemporaryDirectory() as out,
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()) as errors,
    ):
        if command(["ptv", *map(str, words), "--out", out, "--no-plots"]):
            raise RuntimeError(errors.getvalue())
        return pd.read_csv(Path(out) / "tracks.csv")


def links_of(tracks: pd.DataFrame) -> tuple[Array, Array]:
    """The starts and the steps of the one-frame links, in tracks of three or more points."""
    long = tracks[tracks.groupby("particle")["frame"].transform("size") >= 3]
    pairs = long.merge(long.assign(frame=long["frame"] - 1), on=["particle", "frame"], suffixes=("", "_next"))
    starts = pairs[["x", "y", "z"]].to_numpy()
    return starts, pairs[["x_next", "y_next", "z_next"]].to_numpy() - starts


def diffusion_slope(data: Path) -> float:
    """In µm²/s. trackpy reads our table, takes out the drift and finds the mean squared displacement."""
    tracks = tracks_of(data / "ptv/bulk_water", "--fps", 24)
    tracks = trackpy.filter_stubs(tracks, 25).reset_index(drop=True)
    squares = trackpy.emsd(
        trackpy.subtract_drift(tracks, trackpy.compute_drift(tracks)), 1 / _PIXELS_A_MICRON, 24, _LAGS
    )
    return float(np.polyfit(squares.index.to_numpy(float), squares.to_numpy(float), 1)[0])


def cavity_tracks(data: Path) -> pd.DataFrame:
    """In mm."""
    tracks = tracks_of(data / "ptv/test_cavity/img_2", "--openptv", data / "ptv/test_cavity")
    tracks[["x", "y", "z"]] *= 1000
    return tracks


def circling(starts: Array, steps: Array) -> float:
    """The share of the links inside the cavity that go anticlockwise round its middle, as seen from +z."""
    offsets = starts[:, :2] - (0.0, 10.0)
    turning = offsets[:, 0] * steps[:, 1] - offsets[:, 1] * steps[:, 0]
    return float((turning[(np.abs(offsets) < 40).all(axis=1) & (np.hypot(*offsets.T) > 15)] > 0).mean())


def _snow() -> None:
    """Snow that streams past a camera moves along lines from one point."""
    tracks = tracks_of(DATA / "clips/mbari_marine_snow_h265.mp4").groupby("particle")[["x", "y"]]
    starts, steps = tracks.first().to_numpy(), (tracks.last() - tracks.first()).to_numpy()
    moving = (tracks.size().to_numpy() >= 5) & (np.hypot(*steps.T) > 10)
    starts, normals = starts[moving], steps[moving, ::-1] * (1, -1) / np.hypot(*steps[moving].T)[:, None]
    weights = np.ones((len(starts), 1))
    for _ in range(20):
        focus = np.linalg.lstsq(weights * normals, (weights * normals * starts).sum(axis=1), rcond=None)[0]
        distances = np.hypot(*(starts - focus).T)
        sines = np.abs((normals * (starts - focus)).sum(axis=1)) / distances
        weights = (1 / np.hypot(sines, 0.1) / distances)[:, None]
    row = [len(starts), "{:.0f}, {:.0f}".format(*focus), f"{(sines < np.sin(np.radians(15))).mean():.0%}"]
    print_table(
        "PTV: real marine snow", ["Tracks over 10 px", "They stream from, px", "Within 15° of that"], [row]
    )


def main() -> None:
    if not have_data("PTV on real footage"):
        return
    slope = diffusion_slope(DATA)
    print_table(
        "PTV: diffusion",
        ["Slope, µm²/s", "Theory", "Off by"],
        [[f"{slope:.2f}", 1.66, f"{slope / 1.66 - 1:+.1%}"]],
    )
    _snow()
