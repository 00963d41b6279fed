"""The vector plot and the path plot of `uvms-vision ptv`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from uvms_vision.arrays import Array, Image
from uvms_vision.io.text import naming
from uvms_vision.ptv import VelocityField
from uvms_vision.ptv.linking.tracks import Tracks

_MOST_LINKS = 100_000


@dataclass(frozen=True, eq=False)
class Plots:
    """A flow in three dimensions is shown from the front and from the side."""

    unit: str
    y_is_down: bool
    backdrop: Image | None = None
    scale: float = 1.0
    """The width of one of the backdrop's pixels."""

    def vectors(self, path: Path, field: VelocityField) -> None:
        """Cells behind each other are averaged. Most arrows are shorter than a cell, and none is over two."""
        figure, views = self._figure(field.centres, "Mean velocity", field.cell)
        colours = _colours(field.velocities)
        for axes, pair in views:
            centres, owners = np.unique(field.centres[:, pair], axis=0, return_inverse=True)
            sums = np.zeros((len(centres), field.velocities.shape[1] + 1))
            np.add.at(sums, owners.ravel(), np.insert(field.velocities, 0, 1, axis=1) * field.counts[:, None])
            velocities = sums[:, 1:] / sums[:, :1]
            speeds = np.linalg.norm(velocities, axis=1)
            arrows = (
                velocities[:, pair] * (1.5 * field.cell / np.maximum(speeds, 0.75 * colours.vmax))[:, None]
            )
            drawn = axes.quiver(
                *centres.T, *arrows.T, speeds, norm=colours, cmap=self._map, pivot="middle",
                angles="xy", scale_units="xy", scale=1, units="xy", width=field.cell / 10,
            )  # fmt: skip
        self._save(figure, drawn, path)

    def paths(self, path: Path, tracks: Tracks) -> None:
        figure, views = self._figure(tracks.points, "Paths", 0.0)
        links, velocities = tracks.links[:_MOST_LINKS], tracks.velocities()[1][:_MOST_LINKS]
        segments = np.stack([tracks.points[links], tracks.points[links + 1]], axis=1)
        for axes, pair in views:
            drawn = LineCollection(
                list(segments[..., pair]), linewidths=1.0, norm=_colours(velocities), cmap=self._map
            )
            drawn.set_array(np.linalg.norm(velocities, axis=1))
            axes.add_collection(drawn)
        self._save(figure, drawn, path)

    @property
    def _map(self) -> str:
        return "viridis" if self.backdrop is None else "cool"

    def _figure(self, points: Array, title: str, margin: float) -> tuple[Figure, list[tuple[Any, list[int]]]]:
        low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
        if self.backdrop is not None:
            low, high = (
                np.full(2, -0.5 * self.scale),
                (np.array(self.backdrop.shape[1::-1]) - 0.5) * self.scale,
            )
        padding = np.maximum(0, ((high - low).max() or 1.0) / 5 - (high - low)) / 2
        low, high = low - padding, high + padding
        pairs = [[0, 1], [2, 1]][: points.shape[1] - 1]
        widths = [high[pair[0]] - low[pair[0]] for pair in pairs]
        height = float(np.clip(10 * (high[1] - low[1]) / sum(widths) + 1, 4, 11))
        figure = Figure(figsize=(12, height), constrained_layout=True)
        figure.suptitle(title)
        grid = figure.add_gridspec(1, len(pairs), width_ratios=widths)
        views = [(figure.add_subplot(grid[index]), pair) for index, pair in enumerate(pairs)]
        for axes, (across, up) in views:
            if self.backdrop is not None:
                picture = self.backdrop if self.backdrop.ndim == 2 else self.backdrop.mean(axis=2)
                axes.imshow(picture, cmap="gray", vmin=0, vmax=380, extent=(low[0], high[0], high[1], low[1]))
            axes.set(xlabel=f"{'xyz'[across]} ({self.unit})", ylabel=f"y ({self.unit})", aspect="equal")
            axes.set(
                xlim=(low[across], high[across]), ylim=(low[up], high[up])[:: -1 if self.y_is_down else 1]
            )
        return figure, views

    def _save(self, figure: Figure, drawn: Any, path: Path) -> None:
        figure.colorbar(drawn, ax=figure.axes, label=f"speed ({self.unit}/s)", extend="max", shrink=0.7)
        with naming(path):
            figure.savefig(path, dpi=120)


def _colours(velocities: Array) -> Any:
    return Normalize(0, float(np.quantile(np.linalg.norm(velocities, axis=1), 0.95)) or 1.0)
