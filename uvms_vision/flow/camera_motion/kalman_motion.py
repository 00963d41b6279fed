"""The camera's motion from a few well-textured Kalman tiles, each weighted by its variance."""

from typing import NamedTuple

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow.camera_motion.lucas_kanade import find_corners
from uvms_vision.flow.camera_motion.motion import Motion
from uvms_vision.flow.camera_motion.moving_tiles import SIDE, Tiles
from uvms_vision.flow.camera_motion.scene_flow import SceneFlow

TILES = 48
QUORUM = 6
MAJORITY = 0.6
"""The share of the proven tiles that must bear out a predicted motion for no seed to be tried."""
REACH = 0.6
"""Pixels by which a tile's filter can be trusted to correct a guess."""
PARALLAX = 0.15
"""How far tiles stray from a similarity, as a share of the typical flow."""
LIGHT_REACH = 7
"""Pixels. What is smoother than this is put down to the light."""
STRETCH = 0.25
"""A tile is replaced once it has grown or shrunk by this share."""
THINNED = 0.9
PATIENCE = 15
"""New tiles are cut once that share of them is left, or else after this many frames."""


class _Fit(NamedTuple):
    motion: Motion
    covariance: Array
    tiles: Tiles
    """Those that agree, in the new picture."""


class KalmanMotion:
    """A `MotionSource` that stands up to moving light. Made for pictures about 200 pixels wide.

    The tiles start from the last frame's motion. When that is no guide, `SceneFlow` seeds them.
    """

    def __init__(self) -> None:
        self.covariance: Array | None = None
        """Of the latest motion: its offset's x and y, then its gain's real and imaginary parts.

        None unless the tiles measured it.
        """
        self._before: Image | None = None
        self._tiles = Tiles.cut(np.empty((0, 0)), np.empty(0, complex))
        self._surprise = Motion()
        self._steady = False
        self._proven = 0
        """How many tiles agreed with the last motion. New ones may lie on text, or on a fish."""
        self._enough, self._after_cut, self._frames_since_cut = 0.0, 0, PATIENCE

    def update(self, grey: Image, usable: Image | None, expected: Motion) -> Motion | None:
        detail = cv2.subtract(grey, cv2.boxFilter(grey, cv2.CV_32F, (LIGHT_REACH,) * 2), dtype=cv2.CV_32F)
        before, self._before = self._before, grey
        self.covariance = None
        motion = None
        if before is not None:
            predicted = expected.then(self._surprise)
            fit = self._refine(detail, predicted) if self._steady else None
            if fit is None or not self._convincing(fit, grey.shape):
                motion = _seed(before, grey, usable, expected)
                fit = self._refine(detail, motion) if motion else fit
            if fit:
                motion, self.covariance, self._tiles = fit
            self._steady = motion is not None and _apart(motion, predicted, grey.shape) < REACH
            self._surprise = _undone(expected).then(motion) if motion else Motion()
        self._renew_tiles(detail, usable)
        return motion

    def _refine(self, detail: Array, guess: Motion) -> _Fit | None:
        """The motion near `guess` that the tiles show, if enough of them agree."""
        if len(self._tiles) < QUORUM:
            return None
        tiles, variances, alike = self._tiles.observed(detail, guess)
        if np.count_nonzero(alike) < QUORUM:
            return None
        before, after, variances = self._tiles.places[alike], tiles.places[alike], variances[alike]
        parallax = PARALLAX * np.abs(after - before).mean()
        # With the typical variance added, a few crisp tiles of burnt-in text cannot outvote the seabed.
        motion, covariance = _similarity(
            before, after, variances + np.sort(variances)[len(after) // 2] + parallax**2
        )
        agreeing = np.abs(motion.gain * before + motion.offset - after) < REACH / 2 + 2 * parallax
        if np.count_nonzero(agreeing) < QUORUM or _apart(motion, guess, detail.shape) > REACH + 2 * parallax:
            return None
        return _Fit(motion, covariance, tiles[np.flatnonzero(alike)[agreeing]])

    def _convincing(self, fit: _Fit, shape: tuple[int, ...]) -> bool:
        """Burnt-in text bears out a standstill for ever, so that needs the tiles that were lost as well."""
        if _apart(fit.motion, Motion(), shape) < REACH / 2:
            return len(fit.tiles) >= THINNED * self._after_cut
        return len(fit.tiles) >= MAJORITY * self._proven

    def _renew_tiles(self, detail: Array, usable: Image | None) -> None:
        """Drop the tiles that are lost or leaving the scene, and now and then fill the gaps."""
        height, width = detail.shape
        scene = np.ones((height, width), bool) if usable is None else usable > 0
        room = cv2.erode(scene.view(np.uint8), np.ones((SIDE + 1,) * 2, np.uint8), borderValue=0)
        places, zooms = self._tiles.places, np.abs(self._tiles.axes)
        x, y = places.real.astype(int).clip(0, width - 1), places.imag.astype(int).clip(0, height - 1)
        kept = (room[y, x] > 0) & (np.abs(zooms - 1) < STRETCH) & (self.covariance is not None)
        if not kept.all():
            self._tiles = self._tiles[kept]
        self._proven = len(self._tiles)
        if not self._frames_since_cut:
            self._enough = max(QUORUM, THINNED * self._proven)
        self._frames_since_cut += 1
        if self._proven >= TILES or (self._proven >= self._enough and self._frames_since_cut < PATIENCE):
            return
        spacing = round(0.7 * np.sqrt(detail.size / TILES))
        for centre in zip(x[kept].tolist(), y[kept].tolist(), strict=True):
            cv2.circle(room, centre, spacing, 0, cv2.FILLED)
        # Clipped, so that faint sediment gets tiles beside sharp text.
        texture = cv2.convertScaleAbs(detail.clip(-16, 16), alpha=7, beta=128)
        corners = find_corners(texture, TILES - len(self._tiles), spacing, room)
        self._tiles += Tiles.cut(detail, corners @ (1, 1j))
        self._after_cut, self._frames_since_cut = len(self._tiles), 0


def _seed(before: Image, after: Image, usable: Image | None, expected: Motion) -> Motion | None:
    source = SceneFlow()
    source.update(before, usable, expected)
    return source.update(after, usable, expected)


def _similarity(before: Array, after: Array, variances: Array) -> tuple[Motion, Array]:
    """The similarity between two sets of places, by reweighted least squares, and its covariance."""
    weights = 1 / variances
    for _ in range(4):
        total = weights.sum()
        middle = weights @ before / total
        arms = before - middle
        leverage = weights * arms.conj()
        inertia = (leverage @ arms).real
        gain = leverage @ after / inertia
        offset = weights @ after / total - gain * middle
        misses = np.abs(gain * before + offset - after) ** 2
        weights = 1 / (variances + misses / 2)
    # The scatter about the fit sets the scale, because neighbouring pixels' errors are not independent.
    scatter = weights @ misses / (2 * len(before) - 4)
    x, y = middle.real, middle.imag
    from_middle = np.array([[1, 0, -x, y], [0, 1, -y, -x], [0, 0, 1, 0], [0, 0, 0, 1]])
    covariance = from_middle * (scatter / np.array([total, total, inertia, inertia])) @ from_middle.T
    return Motion(complex(gain), complex(offset)), covariance


def _undone(motion: Motion) -> Motion:
    return Motion(1 / motion.gain, -motion.offset / motion.gain)


def _apart(first: Motion, second: Motion, shape: tuple[int, ...]) -> float:
    """Roughly how far apart two motions put a pixel."""
    middle, gain = complex(shape[1], shape[0]) / 2, first.gain - second.gain
    return abs(gain * middle + first.offset - second.offset) + abs(gain * middle) / 2
