"""Judges a fit: its error on views left out, how much of each image it covers, and what to do next."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.fit import Fit, rms
from uvms_vision.calibration.lens_fit import has_rays_everywhere
from uvms_vision.calibration.validation import leaves_out_views, left_out_errors

CELLS = (8, 6)
"""The image is judged in a grid of this many columns and rows."""

_WELL_COVERED = 0.7
_FEW_VIEWS = 10
_POOR_RMS = 1.0  # px
_OVERFITTED = 1.5
_FAR_FROM_GUESS = 4.0  # tolerances
_PLACES = (
    ("top left", "top", "top right"),
    ("left", "middle", "right"),
    ("bottom left", "bottom", "bottom right"),
)


@dataclass(frozen=True, eq=False)
class Review:
    title: str
    fit: Fit
    left_out: Array
    """(corners, 2): each corner's error in a fit made without it."""
    part: str
    """What was left out: views, or points."""
    had_guess: bool = True
    """Whether the first guess was the user's."""

    @classmethod
    def of(cls, title: str, fit: Fit, folds: int) -> Review:
        return cls(
            title, fit, left_out_errors(fit, folds), "views" if leaves_out_views(fit, folds) else "points"
        )

    @property
    def left_out_rms(self) -> float:
        """Over every corner, outliers included."""
        return rms(self.left_out)

    def cells(self, eye: str) -> Array:
        """The number of each of the eye's corners' cell, counted row by row."""
        corners = self.fit.problem.corners
        shares = (corners.pixels[corners.rows[eye]] + 0.5) / self.fit.rig.lens(eye).size
        columns, rows = (shares * CELLS).astype(int).clip(0, np.subtract(CELLS, 1)).T
        return rows * CELLS[0] + columns

    def counts(self, eye: str) -> Array:
        """(rows, columns): how many corners were used in each cell."""
        used = self.fit.problem.used[self.fit.problem.corners.rows[eye]]
        return np.bincount(self.cells(eye)[used], minlength=CELLS[0] * CELLS[1]).reshape(CELLS[::-1])

    def coverage(self, eye: str) -> float:
        return float((self.counts(eye) > 0).mean())

    def advice(self) -> list[str]:
        return [*self._on_errors(), *self._on_rig(), *self._on_parameters(), *self._on_coverage()]

    def _on_errors(self) -> Iterator[str]:
        fit, corners = self.fit, self.fit.problem.corners
        if fit.rms > _POOR_RMS:
            causes = "a flat board, its size, the lens, the housing's type, and that the eyes fire together"
            causes += " (pictures pair by their names, or else by order)" * fit.rig.is_stereo
            yield f"The corners miss by {fit.rms:.1f} px. Check for {causes}."
        dropped = np.bincount(corners.view, fit.problem.used) == 0
        if dropped.any():
            names = ", ".join(corners.views[number].name for number in np.flatnonzero(dropped)[:8])
            yield f"{dropped.sum()} of the views disagree with the rest, and were not used: {names}."
        if rms(self.left_out[fit.problem.used]) > _OVERFITTED * max(fit.rms, fit.problem.noise):
            yield "Views that are left out fit much worse than the rest. Take more, and more varied ones."
        elif len(corners.views) < _FEW_VIEWS and not fit.problem.surveyed:
            yield f"Only {len(corners.views)} of the 20 to 40 views that a good fit needs were found."

    def _on_rig(self) -> Iterator[str]:
        rig = self.fit.rig
        if (self.fit.problem.model.named("*lens.*") & self.fit.problem.free).any():
            yield from (f"In the result, {doubt}." for doubt in rig.doubts)
        if rig.is_stereo and not rig.head:
            left, right = (eye.pose for eye in rig.eyes.values())
            x, y, z = left[:3, :3].T @ (right[:3, 3] - left[:3, 3])
            if -x > max(abs(y), abs(z)):
                yield "The right camera came out to the left of the left one. Are their pictures swapped?"

    def _on_parameters(self) -> Iterator[str]:
        focals = self.fit.problem.model.named("*.lens.focal") & self.fit.problem.free
        if focals.any() and self.fit.boards_are_parallel:
            yield (
                "The board faces the same way in every view, which cannot fix the focal length: every range "
                "may be a fifth off, whatever the figures here say. Tilt it by 30 to 45° about both axes."
            )
        by_remedy: dict[str, list[str]] = {}
        for (name, estimate), unfixed in zip(self.fit.estimates.items(), self.fit.unfixed, strict=True):
            parameter = estimate.parameter
            if unfixed:
                by_remedy.setdefault(parameter.remedy, []).append(name)
            elif (
                self.had_guess
                and "lens." not in name
                and abs(estimate.value - parameter.guess) > _FAR_FROM_GUESS * parameter.tolerance
            ):
                yield f"{name} is far from its first guess. Check that guess, and the size of the squares."
        for remedy, names in by_remedy.items():
            yield f"These views cannot fix {', '.join(names)}, so the first guess is held. {remedy}"

    def _on_coverage(self) -> Iterator[str]:
        for eye in self.fit.problem.corners.rows:
            image = f"the {eye} image" if self.fit.rig.is_stereo else "the image"
            if (coverage := self.coverage(eye)) < _WELL_COVERED:
                bands = np.split(self.counts(eye) > 0, 3)
                shares = np.array([[part.mean() for part in np.split(band, [3, 5], 1)] for band in bands])
                places = ", ".join(np.array(_PLACES)[shares < _WELL_COVERED])
                yield f"The board covered {coverage:.0%} of {image}. Hold it at the {places}."
            if not has_rays_everywhere(self.fit.rig.lens(eye)):
                pictures = "pictures" if self.fit.fits_lenses else "pictures in air"
                yield f"The lens has no rays at the corners of {image}. Take {pictures} that reach them."
