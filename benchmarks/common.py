"""What the benchmarks share: the real data and the look of a table."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from uvms_vision.optics import Lens
from uvms_vision.rig import Rig

DATA = Path(os.environ.get("UVMS_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def have_data(title: str) -> bool:
    """Say why `title` is left out, if the real data is missing."""
    if not DATA.is_dir():
        print(f"\n### {title}\n\nSkipped: no real data at {DATA}; set UVMS_DATA.")
    return DATA.is_dir()


def calibrated(rig: Rig) -> Rig:
    """In the simulator a nominal lens is the true one."""
    lens = rig.lens("left")
    return rig.with_lens("left", Lens(lens.matrix, lens.size, lens.distortion)) if lens.nominal else rig


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table as Markdown, ready for the manual."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n### {title}\n")
    for row in cells:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |")
