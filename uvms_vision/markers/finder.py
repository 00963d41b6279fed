"""Markers and their poses, from one camera or from a rig."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.frames import Frame
from uvms_vision.markers.coded import CodeDetector
from uvms_vision.markers.dictionaries import Dictionary, named_dictionary
from uvms_vision.markers.fit import Fit, fit_poses
from uvms_vision.markers.lean import Lean
from uvms_vision.markers.marker import BOARD, Marker, MarkerStatus, MarkerView
from uvms_vision.markers.marker_set import MarkerSet
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import Picture
from uvms_vision.markers.rays import Face, Viewpoint, edge_rays
from uvms_vision.markers.settings import MarkerSettings
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import cross_matrices
from uvms_vision.rig import EYES, Rig
from uvms_vision.tracking.synchroniser import Capture

_LONGEST_GAP_NS = 1_000_000_000
"""After a longer gap between frames, a marker may have turned any way."""
_STRAIN = 20.0
"""Eyes that would have to be this many deviations off are not looking at the same marker."""


@dataclass(frozen=True)
class _NoPose:
    status: MarkerStatus
    reason: str


_Eyes = Mapping[str, Viewpoint | _NoPose]
_Seen = tuple[Marker, dict[str, Outline]]
"""A marker with no pose yet, and its outline in each eye."""


class MarkerFinder:
    """Give it frames in order: it follows markers from one to the next, and remembers how they lean.

    `dictionary` and `size` override the settings, and `markers` overrides both.
    """

    def __init__(
        self,
        camera: Camera | None = None,
        dictionary: str | None = None,
        size: float | None = None,
        *,
        markers: MarkerSet | None = None,
        settings: MarkerSettings | None = None,
    ) -> None:
        given = {"dictionary": dictionary, "size": size}
        self.settings = (settings or MarkerSettings()).updated(
            {k: v for k, v in given.items() if v is not None}
        )
        self.camera = camera
        self.markers = markers or MarkerSet()
        self.dictionary: Dictionary = self.markers.dictionary or named_dictionary(self.settings.dictionary)
        self.reset()

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._detectors: dict[str, CodeDetector] = defaultdict(
            lambda: CodeDetector(self.dictionary, self.settings.follow)
        )
        self._leans: dict[str, Lean] = {}
        self._stamp_ns = 0

    def find(self, image: Image) -> list[Marker]:
        """The markers in a grey or BGR image from `camera`, by id; then their boards."""
        picture = Picture(image)
        eye: Viewpoint | _NoPose = _NoPose(MarkerStatus.NO_CALIBRATION, "the camera has no calibration")
        if self.camera and self.camera.lens.size == picture.size:
            eye = Viewpoint(self.camera)
        elif self.camera:
            sizes = "{}x{}, but the lens was calibrated at {}x{}".format(
                *picture.size, *self.camera.lens.size
            )
            eye = _NoPose(MarkerStatus.NO_CALIBRATION, f"the image is {sizes}")
        return self._find({"left": (0, picture)}, {"left": eye})

    def find_in(self, capture: Capture, rig: Rig | None) -> list[Marker]:
        """As `find`, for the frames of one moment. A marker that both eyes see gets one pose from both."""
        if not 0 <= capture.stamp_ns - self._stamp_ns <= _LONGEST_GAP_NS:
            self.reset()
        self._stamp_ns = capture.stamp_ns
        frames = dict(sorted(capture.frames.items()))
        eyes = {
            eye: self._viewpoint(rig, eye, frame, capture.joints.get(eye)) for eye, frame in frames.items()
        }
        return self._find(
            {eye: (frame.stamp_ns, Picture(frame.image)) for eye, frame in frames.items()}, eyes
        )

    def _viewpoint(
        self, rig: Rig | None, eye: str, frame: Frame, joints: Array | None
    ) -> Viewpoint | _NoPose:
        if rig is None or eye not in rig.eyes:
            return _NoPose(MarkerStatus.NO_CALIBRATION, f"no rig describes the {eye} camera")
        status = MarkerStatus.NO_CALIBRATION
        try:
            rig.lens(eye, frame.size)
            status = MarkerStatus.NO_JOINTS
            camera = rig.camera(eye, joints)
        except InputError as error:
            return _NoPose(status, str(error))
        aim = np.eye(3 * rig.is_stereo, 6, 3) * self.settings.aim_sigma * (eye == EYES[1])
        return Viewpoint(camera, np.vstack([rig.pose_errors(eye, joints), aim]), rig.index_sigma)

    def _find(self, pictures: Mapping[str, tuple[int, Picture]], eyes: _Eyes) -> list[Marker]:
        earlier, self._leans = self._leans if self.settings.follow else {}, {}
        found: list[Marker] = []
        boards: dict[str, list[_Seen]] = defaultdict(list)
        for marker, outlines in self._seen(pictures):
            board = "" if marker.duplicate else self.markers.board_of(marker.id)
            if board:
                boards[board].append((marker, outlines))
            else:
                found.append(self._posed(marker, [(marker, outlines)], {marker.id: np.eye(4)}, eyes, earlier))
        for name, members in boards.items():
            layout = self.markers.boards[name]
            whole = self._posed(Marker(BOARD, name), members, layout, eyes, earlier)
            found += [whole, *(_on_board(marker, whole, layout[marker.id]) for marker, _ in members)]
        return sorted(found, key=lambda marker: (marker.id == BOARD, marker.id))

    def _seen(self, pictures: Mapping[str, tuple[int, Picture]]) -> list[_Seen]:
        by_id: dict[int, list[tuple[str, Outline]]] = defaultdict(list)
        for eye, (_, picture) in pictures.items():
            for outline in self._detectors[eye].detect(picture):
                by_id[outline.id].append((eye, outline))
        seen = []
        for number, sightings in by_id.items():
            # Copies of one id cannot be paired, so they are taken from the eye that sees most of them.
            ((fullest, copies),) = Counter(eye for eye, _ in sightings).most_common(1)
            groups = (
                [{eye: one} for eye, one in sightings if eye == fullest] if copies > 1 else [dict(sightings)]
            )
            side = self.markers.sizes.get(number) or self.markers.size or self.settings.size
            for outlines in groups:
                views = tuple(
                    MarkerView(eye, outline.corners, pictures[eye][1].size, pictures[eye][0])
                    for eye, outline in outlines.items()
                )
                marker = Marker(
                    number, self.markers.name_of(number), views, (side, side), duplicate=copies > 1
                )
                seen.append((marker, outlines))
        return seen

    def _posed(
        self,
        body: Marker,
        members: list[_Seen],
        layout: Mapping[int, Array],
        eyes: _Eyes,
        earlier: dict[str, Lean],
    ) -> Marker:
        fits = self._fit(members, layout, eyes)
        if isinstance(fits, _NoPose):
            return replace(body, status=fits.status, reason=fits.reason)
        lean = (
            Lean() if body.duplicate else self._leans.setdefault(body.name, earlier.get(body.name) or Lean())
        )
        best, other, ambiguous = lean.choose(*fits)
        return replace(
            body,
            pose=best.pose,
            covariance=best.covariance,
            residual=best.residual,
            alternative=other.pose,
            ambiguous=ambiguous,
        )

    def _fit(
        self, members: list[_Seen], layout: Mapping[int, Array], eyes: _Eyes
    ) -> tuple[Fit, Fit] | _NoPose:
        faces, failure = [], _NoPose(MarkerStatus.NO_SIZE, "the marker's size is not set")
        for marker, outlines in members:
            for eye, outline in outlines.items():
                viewpoint = eyes[eye]
                if isinstance(viewpoint, _NoPose):
                    failure = viewpoint
                elif marker.size[0]:
                    faces.append(Face(viewpoint, outline, marker.size, layout[marker.id]))
        # If the eyes disagree, the first one stands alone.
        first = [face for face in faces if face.viewpoint is faces[0].viewpoint]
        for tried in filter(None, [faces, first] if len(first) < len(faces) else [faces]):
            rays = edge_rays(tried)
            if rays is None:
                failure = _NoPose(MarkerStatus.RAY_BLOCKED, "the marker's rays cannot leave the housing")
                continue
            best, other = fit_poses(*rays)
            if best.residual <= self.settings.max_residual and best.strain < _STRAIN:
                return best, other
            reason = f"no pose fits the edges, which are {best.residual:.1f} px off; check the calibration and layout"
            failure = _NoPose(MarkerStatus.POOR_FIT, reason)
        return failure


def _on_board(marker: Marker, board: Marker, board_from_marker: Array) -> Marker:
    member = replace(
        board, id=marker.id, name=marker.name, views=marker.views, size=marker.size, board=board.name
    )
    if board.pose is None or board.alternative is None:
        return member
    pose, carried = board.pose @ board_from_marker, np.eye(6)
    carried[:3, 3:] = cross_matrices(board.pose[:3, 3] - pose[:3, 3])
    covariance = carried @ board.covariance @ carried.T
    return replace(
        member, pose=pose, covariance=covariance, alternative=board.alternative @ board_from_marker
    )
