"""Gives markers and boards their poses, or the reason why they have none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.markers.marker import BOARD, Marker, MarkerStatus
from uvms_vision.markers.marker_set import MarkerSet
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.pose.ambiguity import AmbiguityResolver
from uvms_vision.markers.pose.edge_rays import Face, Viewpoint, edge_rays
from uvms_vision.markers.pose.fit import Fit, fit_poses
from uvms_vision.markers.pose.takahashi import measure_rectangle, with_placement
from uvms_vision.markers.settings import MarkerSettings
from uvms_vision.optics.geometry import cross_matrices

_STRAIN = 20.0
"""Eyes that would have to be this many deviations off are not looking at the same marker."""
_ALONE = np.eye(4)


@dataclass(frozen=True)
class NoPose:
    status: MarkerStatus
    reason: str


Eyes = Mapping[str, Viewpoint | NoPose]
Seen = tuple[Marker, dict[str, Outline]]
"""A marker with no pose yet, and its outline in each eye."""


class PoseEstimator:
    """It remembers how each marker leaned in the frame before. `method` is one of `PlainSettings`'."""

    def __init__(self, markers: MarkerSet, settings: MarkerSettings, method: str) -> None:
        self._markers, self._settings, self._method = markers, settings, method
        self._resolvers: dict[str, AmbiguityResolver] = {}
        self._earlier: dict[str, AmbiguityResolver] = {}

    def pose(self, seen: list[Seen], eyes: Eyes) -> list[Marker]:
        self._earlier, self._resolvers = self._resolvers if self._settings.follow else {}, {}
        posed: list[Marker] = []
        boards: dict[str, list[Seen]] = defaultdict(list)
        for marker, outlines in seen:
            if not marker.duplicate and (board := self._markers.board_of(marker.id)):
                boards[board].append((marker, outlines))
            else:
                posed.append(self._posed(marker, [(marker, outlines)], {marker.id: _ALONE}, eyes))
        for name, members in boards.items():
            layout = self._markers.boards[name]
            whole = self._posed(Marker(BOARD, name), members, layout, eyes)
            posed += [whole, *(_on_board(marker, whole, layout[marker.id]) for marker, _ in members)]
        return posed

    def _posed(self, body: Marker, members: list[Seen], layout: Mapping[int, Array], eyes: Eyes) -> Marker:
        faces, fits = [], NoPose(MarkerStatus.NO_SIZE, "the marker's size is not set")
        for marker, outlines in members:
            for eye, outline in outlines.items():
                viewpoint = eyes[eye]
                if isinstance(viewpoint, NoPose):
                    fits = viewpoint
                elif marker.size[0]:
                    faces.append(Face(viewpoint, outline, marker.size, layout[marker.id]))
        result = self._fit(faces) if faces else fits
        if isinstance(result, NoPose):
            return replace(body, status=result.status, reason=result.reason)
        resolver = (
            AmbiguityResolver()
            if body.duplicate
            else self._resolvers.setdefault(body.name, self._earlier.get(body.name, AmbiguityResolver()))
        )
        best, other, ambiguous = resolver.choose(*result)
        if self._method != "edges":
            face = faces[0]
            placement = measure_rectangle(face.viewpoint.camera, face.outline, face.size, self._method)
            best = with_placement(best, placement)
        return replace(
            body,
            pose=best.pose,
            covariance=best.covariance,
            residual=best.residual,
            alternative=other.pose,
            ambiguous=ambiguous,
        )

    def _fit(self, faces: list[Face]) -> tuple[Fit, Fit] | NoPose:
        rays = edge_rays(faces)
        if rays is None:
            return NoPose(MarkerStatus.RAY_BLOCKED, "the marker's rays cannot leave the housing")
        best, other = fit_poses(rays)
        if best.residual <= self._settings.max_residual and best.strain < _STRAIN:
            return best, other
        # When the eyes disagree, the first one stands alone.
        first = [face for face in faces if face.viewpoint is faces[0].viewpoint]
        if len(first) < len(faces):
            return self._fit(first)
        reason = (
            f"the edges are {best.residual:.1f} px from the best pose; check the calibration and the sizes"
        )
        return NoPose(MarkerStatus.POOR_FIT, reason)


def _on_board(marker: Marker, board: Marker, board_from_marker: Array) -> Marker:
    member = replace(
        board, id=marker.id, name=marker.name, views=marker.views, size=marker.size, board=board.name
    )
    if board.pose is None or board.alternative is None or board.covariance is None:
        return member
    pose, carried = board.pose @ board_from_marker, np.eye(6)
    carried[:3, 3:] = cross_matrices(board.pose[:3, 3] - pose[:3, 3])
    covariance = carried @ board.covariance @ carried.T
    return replace(
        member, pose=pose, covariance=covariance, alternative=board.alternative @ board_from_marker
    )
