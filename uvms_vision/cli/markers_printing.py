"""`uvms-vision markers --print`: markers and boards at true size."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.io.folders import check_results
from uvms_vision.io.text import naming, printable
from uvms_vision.markers import MarkerFinder
from uvms_vision.reports.marker_sheets import Sheet, as_pdf, as_svg, make_sheet

PAGES = "markers.pdf"


def print_markers(finder: MarkerFinder, wanted: str, folder: Path, overwrite: bool) -> None:
    sheets = dict(_sheets(finder, wanted))
    files = {folder / PAGES: as_pdf(list(sheets.values()))}
    files |= {folder / f"{name.replace('/', '-')}.svg": as_svg(sheet) for name, sheet in sheets.items()}
    check_results(files, Path(finder.settings.marker_set), overwrite=overwrite)
    for path, content in files.items():
        with naming(path):
            folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    print(f"Print {printable(folder / PAGES)} at 100 %, and measure the bar. Each page is there as SVG too.")


def _sheets(finder: MarkerFinder, wanted: str) -> Iterator[tuple[str, Sheet]]:
    markers = finder.markers
    by_name = {name: number for number, name in markers.names.items()}
    for word in re.split(r"\s*,\s*|\s+", wanted.strip()):
        if word in markers.boards:
            yield word, make_sheet(finder, word, markers.boards[word])
            continue
        for number in [by_name[word]] if word in by_name else _ids(word, len(finder.dictionary or [0])):
            name = markers.name_of(number)
            yield name, make_sheet(finder, name, {number: np.eye(4)})


def _ids(word: str, count: int) -> range:
    match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", word)
    if not match or not int(match[1]) <= int(match[2] or match[1]) < count:
        expected = f"ids from 0 to {count - 1}, as in 0-3,7, or names from the marker set"
        raise InputError(f"--print: expected {expected}; got '{printable(word, 60)}'")
    return range(int(match[1]), int(match[2] or match[1]) + 1)
