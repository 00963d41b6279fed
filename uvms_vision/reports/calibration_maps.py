"""Drawings of the image for the calibration's report: where the corners were, and how they miss."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration.review import CELLS, Review
from uvms_vision.reports.html import Html, tag

_WIDTH = 520
_ARROW = 12.0
"""How long a mean error of one deviation of the noise is drawn."""


def coverage_map(review: Review, eye: str) -> Html:
    corners, (scale, cell) = review.fit.problem.corners, _scales(review, eye)
    pixels, used = scale * corners.pixels[corners.rows[eye]], review.fit.problem.used[corners.rows[eye]]
    empty = np.flatnonzero(review.counts(eye) == 0).tolist()
    shapes = [_cell(number, cell, "warning", 0.3) for number in empty]
    shapes += [_dots(pixels[used], "line", 2.2), _dots(pixels[~used], "bad", 5)]
    caption = f"Coverage, {review.coverage(eye):.0%}. Amber cells hold no corner; red corners are outliers."
    return _figure(review, eye, shapes, caption)


def residual_map(review: Review, eye: str) -> Html:
    fit, rows, (_, cell) = review.fit, review.fit.problem.corners.rows[eye], _scales(review, eye)
    used = fit.problem.used[rows]
    errors, cells, shapes = fit.errors[rows][used], review.cells(eye)[used], []
    for number in np.unique(cells):
        own = errors[cells == number]
        size = float(np.sqrt((own**2).sum(axis=1).mean()))
        (x, y), (dx, dy) = _corner(number, cell) + cell / 2, _ARROW * own.mean(axis=0) / fit.problem.noise
        shapes += [
            _cell(number, cell, "line", min(0.09 * (size / fit.problem.noise) ** 2, 0.7)),
            tag("path", d=f"M{x:.1f} {y:.1f}l{dx:.1f} {dy:.1f}", stroke="var(--ink)", stroke_width=1.5),
            _dots(np.array([[x, y]]), "ink", 3.5),
            tag("text", f"{size:.2f}", x=round(x - cell[0] / 2 + 4), y=round(y - cell[1] / 2 + 13)),
        ]
    caption = (
        "Residuals: each cell's RMS in pixels, and a line for its mean, which would be a cell wide at"
        f" {cell[0] * fit.problem.noise / _ARROW:.2f} px."
        " Long lines that agree with their neighbours mean a wrong model."
    )
    return _figure(review, eye, shapes, caption)


def _scales(review: Review, eye: str) -> tuple[float, Array]:
    """Of a pixel, and the size of a cell."""
    size = np.array(review.fit.rig.lens(eye).size)
    return _WIDTH / size[0], _WIDTH / size[0] * size / CELLS


def _corner(number: int, cell: Array) -> Array:
    return cell * divmod(number, CELLS[0])[::-1]


def _cell(number: int, cell: Array, colour: str, opacity: float) -> Html:
    (x, y), (width, height) = _corner(number, cell).round(1), cell.round(1)
    return tag(
        "rect", x=x, y=y, width=width, height=height, fill=f"var(--{colour})", opacity=f"{opacity:.2f}"
    )


def _dots(places: Array, colour: str, size: float) -> Html:
    path = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in places)
    return tag("path", d=path, stroke=f"var(--{colour})", stroke_width=size, stroke_linecap="round")


def _figure(review: Review, eye: str, shapes: Iterable[Html], caption: str) -> Html:
    height = round(_scales(review, eye)[1][1] * CELLS[1])
    style = "background: var(--panel); fill: var(--ink); font-size: 11px; width: 100%"
    side = f"{eye.capitalize()}. " if review.fit.rig.is_stereo else ""
    drawing = tag(
        "svg", *shapes, viewBox=f"0 0 {_WIDTH} {height}", style=style, role="img", aria_label=caption
    )
    return tag("figure", drawing, tag("figcaption", side + caption))
