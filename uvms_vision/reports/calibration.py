"""One HTML page that says how good a calibration is, and what would make it better."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from uvms_vision.calibration.fit import Estimate, rms
from uvms_vision.calibration.range_error import PIXEL_SIGMA, RangeError
from uvms_vision.calibration.review import Review
from uvms_vision.reports import html
from uvms_vision.reports.calibration_maps import coverage_map, residual_map
from uvms_vision.reports.html import Html, tag

_UNITS = {"m": ("mm", 1000.0), "rad": ("°", 180 / math.pi)}


def calibration_report(reviews: Sequence[Review], ranges: Sequence[RangeError], notes: Sequence[str]) -> Html:
    """The last review gives the headline. `notes` say what went in."""
    last = reviews[-1]
    figures = {
        "views": len(last.fit.problem.corners.views),
        "RMS in the fit": f"{last.fit.rms:.3f} px",
        f"RMS on {last.part} left out": f"{last.left_out_rms:.3f} px",
    }
    for error in ranges:
        if error.distance in (1, 3) and math.isfinite(error.total):
            figures[f"range error at {error.distance:g} m"] = f"{100 * error.total / error.distance:.2f} %"
    advice = [html.notice(html.join([tag("b", r.title, ". "), line])) for r in reviews for line in r.advice()]
    return html.page(
        "Calibration",
        tag("p", " ".join(notes), class_="faint"),
        html.tiles(figures),
        *advice or [html.notice("The views cover the images and fix every parameter.", "good")],
        _ranges(ranges, last.fit.rig.is_stereo) if ranges else None,
        *map(_stage, reversed(reviews)),
    )


def shown(estimate: Estimate) -> tuple[str, str, str, str]:
    """The guess, the value and the deviation, to two digits of the deviation, and their unit."""
    unit, factor = _UNITS.get(estimate.parameter.unit, (estimate.parameter.unit, 1.0))
    deviation = factor * (estimate.deviation or 0.1 * estimate.parameter.tolerance)
    decimals = max(0, 1 - math.floor(math.log10(deviation)))
    numbers = estimate.parameter.guess, estimate.value, estimate.deviation
    guess, value, spread = (f"{round(factor * number, decimals) + 0.0:.{decimals}f}" for number in numbers)
    return guess, value, spread, unit


def _ranges(ranges: Sequence[RangeError], stereo: bool) -> Html:
    target = (
        "a target straight ahead" if stereo else "an object of known size, a tenth of its distance across"
    )
    rows = []
    for error in ranges:
        parts = error.calibration, error.measurement, error.water, error.total
        cells = [*(f"{1000 * part:.1f}" for part in parts), f"{100 * error.total / error.distance:.2f}"]
        rows += [[f"{error.distance:g}", *cells]] * math.isfinite(error.total)
    header = "Distance, m", "Calibration, mm", "Measurement, mm", "Water, mm", "Together, mm", "Together, %"
    explained = (
        f"Standard deviations of the range to {target}. Calibration is a bias that does not average away."
        f" Measurement is noise of {PIXEL_SIGMA} px, and a head's encoders. Water is the rig's index_sigma."
        " An error in the size of the board's squares adds the same share to every range."
    )
    return html.section(
        "Range error to expect", html.table(header, rows), tag("p", explained, class_="faint")
    )


def _stage(review: Review) -> Html:
    fit = review.fit
    used, eyes = fit.problem.used, fit.problem.corners.rows
    summary = (
        f"{used.sum()} corners in {len(fit.problem.corners.views)} views, and {(~used).sum()} more that were"
        f" outliers. RMS {fit.rms:.3f} px in the fit; {review.left_out_rms:.3f} px on"
        f" {review.part} left out of it, outliers included."
    )
    maps = [draw(review, eye) for draw in (coverage_map, residual_map) for eye in eyes]
    return html.section(
        review.title, tag("p", summary), _parameters(review), html.gallery(maps), _views(review)
    )


def _parameters(review: Review) -> Html | None:
    rows = []
    for (name, estimate), unfixed in zip(review.fit.estimates.items(), review.fit.unfixed, strict=True):
        # Lenses that were fitted in air have tables of their own.
        if ".lens." not in name or review.fit.fits_lenses:
            note = "held: the views cannot fix it" if unfixed else "held, as asked" * estimate.held
            rows.append([tag("code", name), *shown(estimate), note])
    return html.table(("Parameter", "First guess", "Value", "Deviation", "Unit", ""), rows) if rows else None


def _views(review: Review) -> Html:
    corners, used, rows = review.fit.problem.corners, review.fit.problem.used, []
    for number, view in enumerate(corners.views):
        own = corners.view == number
        errors = rms(review.fit.errors[own & used]), rms(review.left_out[own])
        distance = np.linalg.norm(review.fit.state.boards[number, :3, 3])
        figures = ["" if math.isnan(figure) else f"{figure:.2f}" for figure in (distance, *errors)]
        rows.append([view.name, ", ".join(view.eyes), int(own.sum()), int((own & ~used).sum()), *figures])
    header = "View", "Cameras", "Corners", "Outliers", "Distance, m", "RMS, px", "Left out, px"
    return html.folded("Each view", html.table(header, rows))
