"""MATLAB's `.mat` files as plain dicts and lists, objects included.

SciPy reads all but the objects, whose properties it leaves in one block of bytes. The `mat-io` package reads
those too, but needs NumPy 2, which no ROS 2 on Ubuntu 24.04 or older can load. So the block is taken apart
here, by the layout that `mat-io` documents, and that package is needed only for the HDF5 files of `-v7.3`.
"""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from uvms_vision.errors import InputError, how_to_add
from uvms_vision.io.documents import MAX_DEPTH
from uvms_vision.io.rigs.stereo_formats.mat_elements import check_elements
from uvms_vision.io.text import printable

MOST_NUMBERS = 16
"""No part of a calibration is larger than a 4x4 matrix. Larger arrays are given by their shape alone."""

_HEADER = 128
_HDF5_VERSION = (b"\0\2IM", b"\2\0MI")
_OBJECT_MARK = 0xDD000000
_MOST_VALUES = 100_000
_WORKSPACE = "__function_workspace__"
_A_NAME, _A_VALUE = 0, 1


def is_mat_file(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")


def read_mat_file(path: Path, data: bytes) -> dict[str, Any]:
    """The variables by name. SciPy loses the names of objects, so those are called `object1` and so on."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = _hdf5_variables(path) if data[124:128] in _HDF5_VERSION else _variables(data)
    except InputError:
        raise
    except Exception as error:  # SciPy raises a dozen kinds for a damaged file
        raise InputError(f"is a damaged MATLAB file ({printable(error, 80)})") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _hdf5_variables(path: Path) -> dict[str, Any]:
    try:
        from matio import load_from_mat
    except ImportError:
        raise InputError(
            f"is a MATLAB 7.3 file; save it again with the option '-v7', or, {how_to_add('matlab')}"
        ) from None
    return _Unpacker().plain(load_from_mat(str(path)))


def _loaded(data: bytes, order: str) -> dict[str, Any]:
    from scipy.io import loadmat

    check_elements(data[_HEADER:], order)
    return loadmat(io.BytesIO(data))


def _variables(data: bytes) -> dict[str, Any]:
    order = "<" if data[126:128] == b"IM" else ">"
    variables = _loaded(data, order)
    if _WORKSPACE not in variables:
        return _Unpacker().plain(variables)
    # After 8 bytes, the block starts with a variable in this same format, whose tag gives its length.
    block, integer = variables.pop(_WORKSPACE).tobytes()[8:], f"{order}i4"
    end = 8 + int(np.frombuffer(block, integer, 2)[1])
    systems = _loaded(data[:_HEADER] + block[:end], order)[_WORKSPACE]
    cells = systems["MCOS"].item().item()[-1].ravel() if "MCOS" in systems.dtype.names else None
    unpacker = _Unpacker(cells, integer)
    named = {name: value for name, value in variables.items() if type(value).__name__ != "MatlabOpaque"}
    return {**unpacker.plain(named), **unpacker.outermost_objects()}


class _Unpacker:
    """The first of `cells` has tables of names, objects and properties. Values start at the third."""

    def __init__(self, cells: Any = None, integer: str = "<i4") -> None:
        self._cells, self._count = cells, 0
        self._objects: list[list[Any]] = [[]]
        self._reached: set[int] = set()
        if cells is None:
            return
        tables = cells[0].tobytes()
        starts = np.frombuffer(tables, integer, 8, offset=8).tolist()
        self._names = ["", *tables[40 : starts[0]].decode("ascii").split("\0")]
        saved, objects, own = (np.frombuffer(tables[starts[i] : starts[i + 1]], integer) for i in (1, 2, 3))
        # A class with a `saveobj` method has its properties in the first table.
        by_saveobj, by_default = _property_lists(saved.tolist()), _property_lists(own.tolist())
        self._objects += [by_saveobj[a] if a else by_default[b] for a, b in objects.reshape(-1, 6)[1:, 3:5]]

    def outermost_objects(self) -> dict[str, Any]:
        """An object is numbered before those inside it."""
        numbers = range(1, len(self._objects))
        return {
            f"object{number}": self._object(number, 0) for number in numbers if number not in self._reached
        }

    def plain(self, value: Any, depth: int = 0) -> Any:
        self._count += 1
        if depth > MAX_DEPTH or self._count > _MOST_VALUES:
            raise InputError("holds too much, or nests too deep, to be a calibration; save that alone")
        value = getattr(value, "properties", value)
        if isinstance(value, dict):
            # `any` is what `saveobj` returned, which is what the class loads from.
            fields = {str(name): self.plain(part, depth + 1) for name, part in value.items()}
            return fields["any"] if isinstance(fields.get("any"), dict) else fields
        if not isinstance(value, np.ndarray) or not value.size:
            return None
        if value.size > MOST_NUMBERS:
            return {"shape of array": str(value.shape)}
        if value.dtype.names:
            parts = [self.plain({n: item[n] for n in value.dtype.names}, depth + 1) for item in value.flat]
        elif value.dtype.kind == "O":
            parts = [self.plain(item, depth + 1) for item in value.flat]
        elif value.dtype.kind == "U":
            return "".join(value.flat)
        elif value.dtype.kind == "u" and value.size == 6 and value.flat[0] == _OBJECT_MARK:
            return self._object(int(value.flat[4]), depth)
        else:
            return value.squeeze().tolist() if value.dtype.kind in "biuf" else None
        return parts[0] if len(parts) == 1 else parts

    def _object(self, number: int, depth: int) -> Any:
        self._reached.add(number)
        return self.plain(
            {
                self._names[name]: self._cells[2 + index]
                if kind == _A_VALUE
                else np.array(self._names[index] if kind == _A_NAME else index)
                for name, kind, index in self._objects[number]
            },
            depth + 1,
        )


def _property_lists(table: list[int]) -> list[list[Any]]:
    """Each list is a count and that many triples of name, kind and value, padded to 8 bytes."""
    lists, at = [], 0
    while at < len(table):
        end = at + 1 + 3 * max(table[at], 0)
        lists.append([table[start : start + 3] for start in range(at + 1, min(end, len(table)), 3)])
        at = end + end % 2
    return lists
