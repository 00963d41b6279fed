"""A plate with a grid of markers, which stands behind the starfish and faces the dive."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from transforms3d.euler import euler2mat

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.markers import MarkerSet, MarkerSettings
from uvms_vision.markers.dictionaries import named_dictionary
from uvms_vision.markers.marker_set import grid_layout
from uvms_vision.optics.geometry import invert_pose, make_pose, transform
from uvms_vision.settings import Settings, setting
from uvms_vision.sim.world.noise import mip_levels

PLACE = (0.35, 0.0)
"""World x and y."""

_CLEARANCE = 0.1  # m, under the plate
_TEXELS = 32
"""Across a cell."""
_LEVELS = 6
_BLACK, _WHITE, _RIM = (28, 28, 28, 255), (190, 190, 190, 255), (30, 160, 200, 255)
_FACING_THE_DIVE = np.array([[0, 0, -1], [-1, 0, 0], [0, 1, 0]])


@dataclass(frozen=True)
class PanelSettings(Settings):
    shown: bool = setting(False, "Stand a panel of markers behind the starfish")
    dictionary: str = setting(MarkerSettings.dictionary, "The panel's markers; their ids start at 0")
    size: float = setting(0.08, "Of each marker", unit="m", bounds=(0.01, 0.5))
    columns: int = setting(2, "Markers across the panel", bounds=(1, 6))
    rows: int = setting(2, "Markers down the panel", bounds=(1, 6))
    lean: float = setting(0.6, "How far it leans back", unit="rad", bounds=(0.0, 1.57))
    turn: float = setting(0.3, "How far it is turned from facing the dive", unit="rad", bounds=(-1.5, 1.5))


class Panel:
    def __init__(self, settings: PanelSettings, foot: Array) -> None:
        dictionary = named_dictionary(settings.dictionary)
        columns, rows = settings.columns, settings.rows
        if columns * rows > len(dictionary):
            raise InputError(f"panel: {dictionary.name} has only {len(dictionary)} markers")
        tiles = [np.pad(dictionary.pattern(number), 1, constant_values=1) for number in range(columns * rows)]
        cells = np.block([tiles[row * columns : (row + 1) * columns] for row in range(rows)]).astype(int)
        # Inside a rim, and then a clear ring into which the edge can fade.
        colours = np.array([_BLACK, _WHITE, _RIM, (0, 0, 0, 0)], np.uint8)
        picture = colours[np.pad(np.pad(cells, 1, constant_values=2), 1, constant_values=3)]
        self.sprites = mip_levels(picture.repeat(_TEXELS, axis=0).repeat(_TEXELS, axis=1), _LEVELS)
        """BGRA, each level half the size of the last."""
        cell = settings.size / dictionary.cells
        self.extent = cell * np.array(picture.shape[1::-1])
        """The sprite's width and height, in metres."""
        self._plate = 0.5 - cell / self.extent
        layout = grid_layout(columns, rows, cell * len(tiles[0]))
        self.markers = MarkerSet(dictionary, settings.size, boards={"panel": layout})
        """What a finder needs to know of it."""
        rotation = euler2mat(0, settings.lean, settings.turn) @ _FACING_THE_DIVE
        rise = _CLEARANCE + rotation[2, 1] * self.extent[1] / 2
        self.world_from_panel = make_pose(rotation, foot + np.array([0, 0, rise]))

    @np.errstate(all="ignore")
    def meet(self, origins: Array, directions: Array) -> tuple[Array, Array]:
        """How far rays in the world run to the plate's front plane, and where on the sprite, from 0 to 1.

        Both are NaN for a ray that does not get there.
        """
        starts = transform(invert_pose(self.world_from_panel), origins)
        headings = directions @ self.world_from_panel[:3, :3]
        reaching = (starts[..., 2] > 0) & (headings[..., 2] < 0)
        distances = np.where(reaching, -starts[..., 2] / headings[..., 2], np.nan)
        places = (starts + distances[..., None] * headings)[..., :2]
        return distances, places / (self.extent * (1, -1)) + 0.5

    def nearer(self, seabed: Array, distances: Array, places: Array) -> Array:
        """From what `meet` gave: the distances to the plate where it hides the seabed, and else to that."""
        hides = (distances < seabed) & (np.abs(places - 0.5) < self._plate).all(axis=-1)
        return np.where(hides, distances, seabed).astype(np.float32)
