"""Markers at true size, as PDF for a printer and as SVG for an engraver."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.markers import MarkerFinder
from uvms_vision.markers.picture import SQUARE

_A4 = (210.0, 297.0)
_MARGIN = 10.0
_FOOT = 20.0
_RULER = 100
"""All four are in millimetres."""
_POINTS = 72 / 25.4
_LETTERS = 3.0  # mm


@dataclass(frozen=True, eq=False)
class Sheet:
    """In millimetres from the top left."""

    size: tuple[float, float]
    shapes: list[Array]
    """Black quadrilaterals, all clockwise, so that they fill as one with no seams."""
    caption: str
    caption_at: tuple[float, float]


def make_sheet(finder: MarkerFinder, name: str, layout: Mapping[int, Array]) -> Sheet:
    """An A4 page if the markers and the white around them fit one, and otherwise a page that they do fit."""
    shapes, reaches = [], []
    for number, pose in layout.items():
        if not all(size := finder.size_of(number)):
            raise InputError(f"marker {number} has no size; give one in metres")
        if np.abs(pose[2] - (0, 0, 1, 0)).max() > 1e-6:
            raise InputError(f"{name} is not flat, so print its markers by their ids")
        cells = finder.dictionary.pattern(number)[1:-1, 1:-1] if finder.dictionary else np.zeros((1, 1))
        squares = [(SQUARE + np.array([x, y])) / len(cells) - 0.5 for y, x in np.argwhere(cells == 0)]
        white = (SQUARE - 0.5) * (1 + 2 / max(len(cells), 6))
        *black, reach = (np.array([*squares, white]) * (size[0], -size[1]) @ pose[:2, :2].T + pose[:2, 3]) * (
            1e3,
            -1e3,
        )
        shapes += black
        reaches.append(reach)
    low, high = np.min(reaches, axis=(0, 1)), np.max(reaches, axis=(0, 1))
    width, height = np.maximum(high - low + (2 * _MARGIN, 2 * _MARGIN + _FOOT), _A4).tolist()
    shift = np.array([width, height - _FOOT]) / 2 - (low + high) / 2
    # Just below the markers, where a shorter page than A4 still has it.
    top = high[1] + shift[1] + 4
    ruler = SQUARE * (_RULER, 1) + ((width - _RULER) / 2, top)
    sizes = ", ".join(
        dict.fromkeys("{:g} x {:g} mm".format(*1000 * np.array(finder.size_of(n))) for n in layout)
    )
    kind = f"{finder.dictionary.name} {_ids(list(layout))}" if finder.dictionary else "plain"
    caption = f"{name}: {kind}, {sizes}. Print at 100 %: the bar is {_RULER} mm."
    return Sheet(
        (width, height), [*(shape + shift for shape in shapes), ruler], caption, (_MARGIN + 5, top + 8)
    )


def _ids(numbers: list[int]) -> str:
    return f"id {numbers[0]}" if len(numbers) == 1 else f"ids {min(numbers)} to {max(numbers)}"


def as_svg(sheet: Sheet) -> bytes:
    width, height = sheet.size
    path = "".join("M" + "L".join(f"{x:.3f} {y:.3f}" for x, y in shape) + "Z" for shape in sheet.shapes)
    x, y = sheet.caption_at
    return f"""<svg xmlns="http://www.w3.org/2000/svg"
     width="{width:g}mm" height="{height:g}mm" viewBox="0 0 {width:g} {height:g}">
<rect width="100%" height="100%" fill="white"/>
<path d="{path}"/>
<text x="{x:g}" y="{y:g}" font-family="sans-serif" font-size="{_LETTERS:g}">{escape(sheet.caption)}</text>
</svg>
""".encode()


def as_pdf(sheets: list[Sheet]) -> bytes:
    """A page a sheet. It asks the viewer not to scale it for printing."""
    pages = " ".join(f"{4 + 2 * index} 0 R" for index in range(len(sheets)))
    objects = [
        "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
        f"<< /Type /Pages /Kids [{pages}] /Count {len(sheets)} >>",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
    ]
    for sheet in sheets:
        width, height = (_POINTS * side for side in sheet.size)
        drawing = _pdf_drawing(sheet)
        objects.append(
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {width:.3f} {height:.3f}] "
            f"/Resources << /Font << /F 3 0 R >> >> /Contents {len(objects) + 2} 0 R >>"
        )
        objects.append(f"<< /Length {len(drawing)} >>\nstream\n{drawing}\nendstream")
    text, table = "%PDF-1.6\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(text):010d} 00000 n \n"
        text += f"{number} 0 obj\n{content}\nendobj\n"
    trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(text)}\n%%EOF\n"
    return (text + table + trailer).encode("ascii")


def _pdf_drawing(sheet: Sheet) -> str:
    lines = [f"{_POINTS:.6f} 0 0 {-_POINTS:.6f} 0 {_POINTS * sheet.size[1]:.3f} cm"]
    for shape in sheet.shapes:
        lines.append(
            " ".join(f"{x:.3f} {y:.3f} {pen}" for (x, y), pen in zip(shape, "mlll", strict=True)) + " h"
        )
    (x, y), letters = sheet.caption_at, sheet.caption.encode("ascii", "replace").hex()
    return "\n".join([*lines, "f", f"BT /F {_LETTERS:g} Tf 1 0 0 -1 {x:g} {y:g} Tm <{letters}> Tj ET"])
