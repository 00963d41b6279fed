"""Takahashi's simulation (sections 3.1 to 3.3): noisy edge points of a rectangle, and the four methods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from benchmarks.common import print_table
from uvms_vision.arrays import Array
from uvms_vision.markers.pose.vanishing_points import Sides, angles_of, orient, place
from uvms_vision.markers.settings import METHODS
from uvms_vision.optics.geometry import unit

_CORNERS = np.array([(-0.5, 0.5), (0.5, 0.5), (0.5, -0.5), (-0.5, -0.5)])
_NEAR_VERTEX = 2  # px


@dataclass(frozen=True)
class Shot:
    """The paper's usual setting. The rectangle is on the axis, at twice the focal length."""

    beta_normal: float = 75.0
    focal: float = 543.4
    size: tuple[float, float] = (200.0, 200.0)
    field: bool = False
    """Only every other line is read, with twice the noise down the image."""

    def axes(self, alpha: float) -> Array:
        turn, slope = np.radians([45, self.beta_normal])
        normal = -np.array([np.cos(turn) * np.cos(slope), np.sin(turn) * np.cos(slope), np.sin(slope)])
        level = np.array([np.cos(alpha), np.sin(alpha)])
        x = unit(np.append(level, -(level @ normal[:2]) / normal[2]))
        return np.array([x, np.cross(normal, x)])

    def vertices(self, axes: Array) -> Array:
        points = (_CORNERS * self.size) @ axes + (0, 0, 2 * self.focal)
        return self.focal * points[:, :2] / points[:, 2:]

    def sides(self, axes: Array, rng: np.random.Generator) -> Sides:
        vertices, points = self.vertices(axes), []
        for start, end in zip(vertices, np.roll(vertices, -1, axis=0), strict=True):
            along = int(abs(end[1] - start[1]) > abs(end[0] - start[0]))
            low, high = sorted((start[along], end[along]))
            lines = np.arange(np.ceil(low + _NEAR_VERTEX), high - _NEAR_VERTEX, 1 + self.field * along)
            side = start + np.outer((lines - start[along]) / (end - start)[along], end - start)
            side[:, 1 - along] += rng.normal(0, 0.2 if self.field and not along else 0.1, len(side))
            points.append(side / self.focal)
        return Sides.through(points)

    @property
    def area(self) -> float:
        """In percent of 640x480."""
        first, second = np.subtract(*self.vertices(self.axes(0.0)).reshape(2, 2, 2))
        return float(abs(first[0] * second[1] - first[1] * second[0]) / 2 / 3072)

    def deviations(self, methods: tuple[str, ...] = METHODS, repeats: int = 4) -> dict[str, Array]:
        """By method: of alpha and of beta in degrees, and of the depth in percent. There is no switch."""
        rng = np.random.default_rng(0)
        errors: dict[str, list[Array]] = {method: [] for method in methods}
        for alpha in np.radians(np.arange(-45, 46).repeat(repeats)):
            truth = self.axes(alpha)
            sides = self.sides(truth, rng)
            for method in methods:
                axes = orient(sides, method, switch=None)
                turns = (np.degrees(angles_of(axes) - angles_of(truth)) + 180) % 360 - 180
                depth = 100 * (place(sides, axes, self.size).distance / (2 * self.focal) - 1)
                errors[method].append(np.column_stack([turns, [depth] * 2]))
        return {method: np.vstack(rows).std(axis=0) for method, rows in errors.items()}


def main() -> None:
    leans = {beta: Shot(beta).deviations() for beta in range(40, 91, 5)}
    print_table(
        "The paper's simulation: deviations of alpha / beta in degrees, by the normal's slope",
        ["Slope", "Area", *METHODS, "Depth, golden"],
        [
            [
                beta,
                f"{Shot(beta).area:.1f} %",
                *(f"{a:.3f} / {b:.3f}" for a, b, _ in row.values()),
                f"{row['golden'][2]:.3f} %",
            ]
            for beta, row in leans.items()
        ],
    )
    shares = [row["raw"][0] / row["raw"][1] for row in leans.values()]
    gaps = [abs(row["golden"][1] / row["simplex"][1] - 1) for beta, row in leans.items() if beta < 75]
    depth = max(row[method][2] for row in leans.values() for method in METHODS[1:])

    def betas(method: str, *shots: Shot) -> str:
        return ", ".join(f"{shot.deviations((method,))[method][1]:.2f}°" for shot in shots)

    field = Shot(field=True).deviations(("golden",))["golden"][1] / leans[75]["golden"][1]
    areas = [Shot(size=(side, side)) for side in (115, 198, 280, 360)]
    lenses = [Shot(focal=focal, field=True) for focal in (349.2, 1000, 5015.7)]
    shapes = [Shot(size=(400 * share, 400 - 400 * share)) for share in (0.2, 0.35, 0.5, 0.65, 0.8)]
    percents = ", ".join(f"{shot.area:.0f}" for shot in areas)
    print_table(
        "The paper's findings",
        ["", "Paper", "Ours"],
        [
            ["Raw: alpha's deviation over beta's", "about 0.1", f"{min(shares):.2f} to {max(shares):.2f}"],
            [
                "Beta: golden against simplex, slopes under 75°",
                "within 3.5 %",
                f"within {max(gaps) * 100:.1f} %",
            ],
            [f"Beta, golden, at {percents} % of the image", "under 0.5° from 3 %", betas("golden", *areas)],
            ["Depth's deviation, at worst", "under 0.3 %", f"{depth:.2f} %"],
            ["Beta: a field over a frame", "about 1.7", f"{field:.2f}"],
            ["Beta, a field, focal lengths 349, 1000, 5016", "grows in proportion", betas("golden", *lenses)],
            ["Beta, aspects 0.2, 0.35, 0.5, 0.65, 0.8", "level from 0.35 to 0.65", betas("golden", *shapes)],
        ],
    )
