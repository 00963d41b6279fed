"""OpenPTV's real cavity: its published result beside ours, by tests that need no truth.

Lengths are in mm. The result covers the frames 1 to 4, so ours is cut to those.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from benchmarks.common import DATA, have_data, print_table
from benchmarks.ptv_real import cavity_tracks
from uvms_vision.arrays import Array
from uvms_vision.imaging.colour import as_grey
from uvms_vision.io import read_image
from uvms_vision.io.rigs.openptv import read_openptv
from uvms_vision.optics import triangulate
from uvms_vision.ptv import MatchSettings, ParticleFinder, Particles, align, match_particles

_TITLE = "PTV: the four-camera cavity"
_FOLDER = DATA / "ptv/test_cavity"
_FRAMES = (1, 2, 3, 4)
_XYZ = ["x", "y", "z"]
_SAME = np.array([0.5, 0.5, 2.5])
"""Two points are the same particle within this ellipsoid. Depth is five times less certain."""
_MEET = 1.0
"""Pixels, RMS. The rays of one particle pass nearer than this."""
_WINDOW, _REACH, _CONFIRMED = 24, 24, 2.0
"""Pixels: half a window of the cross-correlation, how far it looks, and how near a link must come to it."""
_NEIGHBOURS = 8


class Cavity:
    """The cameras, their images less the still background, and the particles that we find in those."""

    def __init__(self) -> None:
        self.tank = read_openptv(_FOLDER)
        self.cameras, self.images, found, everything = self.tank.cameras, [], [], []
        for camera in range(1, 5):
            paths = sorted((_FOLDER / "img_2").glob(f"cam{camera}_*"))
            greys, finder = [as_grey(read_image(path)) for path in paths], ParticleFinder()
            everything.append([finder.find(grey) for grey in greys])
            finder.learn_background(greys)
            found.append([finder.find(grey) for grey in greys])
            self.images.append([(grey - finder.background).astype(np.float32) for grey in greys])
        self.views, self._with_glints = list(zip(*found, strict=True)), list(zip(*everything, strict=True))
        self.alignment = align(self.cameras, self.views[:3], MatchSettings(), self.tank.volume)

    def matched(self, views: Sequence[Particles]) -> Array:
        """(cameras, N, 2): the pixels of our points, before alignment."""
        aligned = self.alignment.apply(views)
        matches = match_particles(self.cameras, aligned, volume=self.tank.volume)
        return np.array(
            [
                np.where(np.isnan(pixels), np.nan, view.points[_nearest(moved.points, np.nan_to_num(pixels))])
                for view, moved, pixels in zip(views, aligned, matches.pixels, strict=True)
            ]
        )

    def pixels_of(self, frame: int, points: Array) -> Array:
        """OpenPTV's files lack the pixels, so each is the nearest particle. It keeps the walls' glints."""
        return np.array(
            [
                view.points[_nearest(view.points, camera.project(points / 1000))]
                for camera, view in zip(self.cameras, self._with_glints[frame], strict=True)
            ]
        )

    def misses(self, pixels: Array, aligned: bool) -> Array:
        """The RMS reprojection error of each point that four cameras see."""
        if aligned:
            pixels = np.array([view.points for view in self.alignment.apply(list(map(Particles, pixels)))])
        points = triangulate(self.cameras, list(pixels)).points
        errors = pixels - [camera.project(points) for camera in self.cameras]
        return np.sqrt(np.square(errors).sum(axis=2).mean(axis=0))

    def confirms(self, links: pd.DataFrame) -> Array:
        """Which links move as the picture around them does, in two cameras or more. It needs no particles."""
        votes, side = np.zeros(len(links)), 2 * _WINDOW + 1
        for camera, images in zip(self.cameras, self.images, strict=True):
            starts, ends = (camera.project(points / 1000) for points in _ends(links))
            for row, (frame, start, end) in enumerate(zip(links["frame"], starts, ends, strict=True)):
                window = cv2.getRectSubPix(images[frame], (side, side), tuple(start))
                around = cv2.getRectSubPix(images[frame + 1], (side + 2 * _REACH,) * 2, tuple(start))
                peak = cv2.minMaxLoc(cv2.matchTemplate(around, window, cv2.TM_CCOEFF))[3]
                votes[row] += np.hypot(*(end - start + _REACH - peak)) < _CONFIRMED
        return votes >= 2


def _nearest(points: Array, places: Array) -> Array:
    return cKDTree(points).query(places)[1]


def _published() -> pd.DataFrame:
    """As a table of tracks. A row of `ptv_is` names its row in the frame before, or else -1."""
    tables, ids = [], np.zeros(1, int)
    for frame in _FRAMES:
        rows = np.loadtxt(_FOLDER / f"res/ptv_is.1000{frame}", skiprows=1)
        cameras = (np.loadtxt(_FOLDER / f"res/rt_is.1000{frame}", skiprows=1)[:, 4:] >= 0).sum(axis=1)
        before = rows[:, 0].astype(int)
        ids = np.where(before >= 0, ids[before], 10**6 * frame + np.arange(len(rows)))
        tables.append(
            pd.DataFrame(rows[:, 2:], columns=_XYZ).assign(frame=frame, particle=ids, cameras=cameras)
        )
    return pd.concat(tables, ignore_index=True)


def _links(tracks: pd.DataFrame) -> pd.DataFrame:
    later = tracks.assign(frame=tracks["frame"] - 1)
    return tracks.merge(later, on=["particle", "frame"], suffixes=("", "_next"))


def _ends(links: pd.DataFrame) -> tuple[Array, Array]:
    return links[_XYZ].to_numpy(), links[[f"{axis}_next" for axis in _XYZ]].to_numpy()


def _figures(cavity: Cavity, tracks: pd.DataFrame, pixels: Array) -> dict[str, str]:
    links = _links(tracks)
    starts, ends = _ends(links)
    steps, confirmed = ends - starts, cavity.confirms(links)
    around = np.median(steps[cKDTree(starts).query(starts, _NEIGHBOURS + 1)[1][:, 1:]], axis=1)
    twice = _links(links[["particle", "frame"]].assign(**dict(zip(_XYZ, steps.T, strict=True))))
    is_whole = links.groupby("particle")["frame"].transform("size") == len(_FRAMES) - 1
    is_sound = pd.Series(confirmed).groupby(links["particle"]).transform("all")
    return {
        "Points a frame; those from four cameras": f"{len(tracks) / 4:.0f}; {pixels.shape[1] / 4:.0f}",
        "Their reprojection error, px: as calibrated; aligned": "; ".join(
            f"{np.median(cavity.misses(pixels, aligned)):.2f}" for aligned in (False, True)
        ),
        "Links a frame": f"{len(links) / 3:.0f}",
        "Links that cross-correlation confirms": f"{confirmed.mean():.0%}",
        "Tracks through all four frames; with every link confirmed": (
            f"{is_whole.sum() // 3}; {(is_whole & is_sound).sum() // 3}"
        ),
        "A step, mm": _median_length(steps),
        "Its difference from its neighbours', mm": _median_length(steps - around),
        "Its difference from the next one, mm": _median_length(np.subtract(*_ends(twice))),
    }


def _median_length(vectors: Array) -> str:
    return f"{np.median(np.linalg.norm(vectors, axis=1)):.2f}"


def _agreement(cavity: Cavity, ours: pd.DataFrame, theirs: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Which of their four-camera points we have, which shared links we make, and which are confirmed."""
    theirs = theirs.assign(ours=-1)
    for frame in _FRAMES:
        mine, rows = ours[ours["frame"] == frame], theirs["frame"] == frame
        distances, nearest = cKDTree(mine[_XYZ] / _SAME).query(theirs.loc[rows, _XYZ] / _SAME)
        theirs.loc[rows, "ours"] = np.where(distances < 1, mine["particle"].to_numpy()[nearest], -1)
    shared = theirs.loc[theirs["cameras"] == 4, "ours"].to_numpy() >= 0
    links = _links(theirs).query("ours >= 0 and ours_next >= 0")
    return shared, (links["ours"] == links["ours_next"]).to_numpy(), cavity.confirms(links)


def _same_particles(ours: Array, theirs: Array) -> Array:
    """Which of their points we make from the same particles, in three cameras or more."""
    return (np.linalg.norm(ours[:, None] - theirs[:, :, None], axis=3) < _MEET).sum(axis=0).max(axis=1) >= 3


def _by_chance(cavity: Cavity) -> str:
    """With each camera's image moved off its epipolar lines, whatever still matches does so by chance."""
    moves = (0, 0), (0, 25), (0, -25), (0, 50)
    views = [replace(view, points=view.points + by) for view, by in zip(cavity.views[2], moves, strict=True)]
    counts = np.isfinite(cavity.matched(views)[..., 0]).sum(axis=0)
    return f"{sum(counts == 3)} from three cameras, and {sum(counts == 4)} from four"


def main() -> None:
    if not have_data(_TITLE):
        return
    cavity, ours, theirs = Cavity(), cavity_tracks(DATA).query("frame >= 1"), _published()
    fours = theirs[theirs["cameras"] == 4].groupby("frame")
    their_frames = [cavity.pixels_of(frame, table[_XYZ].to_numpy()) for frame, table in fours]
    our_frames = [cavity.matched(cavity.views[frame]) for frame in _FRAMES]
    our_pixels, their_pixels = np.hstack(our_frames), np.hstack(their_frames)
    our_pixels = our_pixels[:, np.isfinite(our_pixels).all(axis=(0, 2))]
    columns = _figures(cavity, ours, our_pixels), _figures(cavity, theirs, their_pixels)
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    print_table(f"{_TITLE}, in medians", ["", "Ours", "OpenPTV"], rows)

    in_place, linked, confirmed = _agreement(cavity, ours, theirs)
    in_pixels = np.concatenate(list(map(_same_particles, our_frames, their_frames)))
    shares = {
        "Its points from four cameras, by their place": in_place,
        "The same, by their particles": in_pixels,
        f"Those whose rays meet within {_MEET:g} px": in_pixels[cavity.misses(their_pixels, True) < _MEET],
        "Its links between points that we share": linked,
        "Those that cross-correlation confirms": linked[confirmed],
    }
    rows = [[name, len(have), f"{have.mean():.0%}"] for name, have in shares.items()]
    print_table("What we have of OpenPTV's result", ["", "Count", "Ours too"], rows)
    print(f"\nOur points by chance, in a frame: {_by_chance(cavity)}.")
