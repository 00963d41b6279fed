"""Fits housings, the poses of the cameras and the head's offsets to views taken in water."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from uvms_vision.calibration.fit import Fit, begin, finish, settle
from uvms_vision.calibration.initial_guess import numbered_alike, place_cameras
from uvms_vision.calibration.lens_fit import lens_group
from uvms_vision.calibration.model import Model
from uvms_vision.calibration.reprojection import Corners
from uvms_vision.calibration.rig_model import rig_model, values_for_poses, without_lenses
from uvms_vision.calibration.settings import CalibrationSettings
from uvms_vision.calibration.uncertainty import covariance
from uvms_vision.calibration.views import Observation, View, usable_views
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera
from uvms_vision.rig import Eye, Rig

_FIRST_STAGE = ("*.focal", "*.aspect", "*.k1", "*.k2", "*.[xyz]", "left.turn_?", "right.turn_?", "*.offset")
"""As in air, a lens's constants run off together if all are freed at once from a poor start."""


def fit_housing(
    camera: Camera, views: Iterable[tuple[ArrayLike, ArrayLike]], settings: CalibrationSettings | None = None
) -> Fit:
    """Fit one camera's housing. `camera` is the first guess, and `.camera` of the result is the fitted one.

    A view is a board's points, (N, 3), and their pixels, (N, 2). The lens is kept. A flat port or a dome
    moves about the camera; a cylinder stays, and the camera moves inside it.
    """
    if camera.housing is None:
        raise InputError("the camera has no housing to fit; give it a first guess of one")
    rig = Rig({"left": Eye(camera.lens, camera.housing, camera.pose)})
    named = [View(f"view {number}", {"left": Observation.of(*view)}) for number, view in enumerate(views)]
    return fit_rig(rig, named, settings)


def fit_rig(
    rig: Rig,
    views: Sequence[View],
    settings: CalibrationSettings | None = None,
    lens_fits: Mapping[str, Fit] | None = None,
    *,
    free_lenses: bool = False,
    unfixable: Sequence[str] = (),
) -> Fit:
    """`rig` is the first guess. `lens_fits` replace its lenses, and their doubt goes into the deviations.

    With `free_lenses`, the other lenses are fitted to these views too. The parameters that `unfixable` names
    are held as if the views had proved unable to fix them.
    """
    settings, lens_fits = settings or CalibrationSettings(), lens_fits or {}
    for eye, lens_fit in lens_fits.items():
        rig = rig.with_lens(eye, lens_fit.camera.lens)
    views = usable_views(views, needs_pose=not settings.surveyed)
    _check_views(rig, views)
    if not settings.surveyed:
        views = [numbered_alike(rig, view) for view in views]
    freed = [eye for eye in rig.eyes if free_lenses and eye not in lens_fits]
    own = [lens_group(rig.lens(eye), eye, f"{eye}.lens", "water") for eye in freed]
    model = Model(rig, [*rig_model(rig, settings).groups, *own])
    asked = ~model.matching(settings.hold if freed else without_lenses(settings.hold))
    blind = asked & model.named(*unfixable)
    free = asked & ~blind
    start = np.where(
        free, values_for_poses(model, place_cameras(rig, views, settings.surveyed)), model.guesses
    )
    problem, state = begin(model, Corners(views), start, free, settings.surveyed)
    if freed:
        _, state = settle(replace(problem, free=free & model.named(*_FIRST_STAGE)), state)
    problem, state, held = finish(problem, state, settings)
    held = held | blind

    lenses = [lens_group(rig.lens(eye), eye, f"{eye}.lens") for eye in lens_fits]
    whole = Model(rig, [*model.groups, *lenses])
    state = replace(state, values=np.append(state.values, whole.guesses[len(free) :]))
    padding = (0, len(whole.parameters) - len(free))
    problem = replace(problem, model=whole, free=np.pad(problem.free, padding))
    doubts = block_diag(np.diag(held * model.tolerances**2), *(fit.covariance for fit in lens_fits.values()))
    fit = Fit(problem, state, covariance(problem, state, doubts), np.pad(held, padding))
    _check_places(fit.rig, views)
    return fit


def _check_views(rig: Rig, views: Sequence[View]) -> None:
    for view in views:
        for eye, seen in view.eyes.items():
            if eye not in rig.eyes:
                raise InputError(f"{view.name}: is from a {eye} camera, and the rig has none")
            if rig.head and seen.joints is None:
                raise InputError(f"{view.name}: the rig has a head, so each view needs its joints")
            if not rig.lens(eye).covers(np.median(seen.pixels, axis=0)):
                size = "{}x{}".format(*rig.lens(eye).size)
                raise InputError(f"{view.name}: its pixels lie outside the {eye} lens's image of {size}")


def _check_places(rig: Rig, views: Sequence[View]) -> None:
    for view in views:
        for eye, seen in view.eyes.items():
            housing = rig.eyes[eye].housing
            if housing and not housing.contains(rig.rig_from_camera(eye, seen.joints)[:3, 3]):
                causes = "check the lens, the board's size, and the housing's type and dimensions"
                raise InputError(f"the best fit puts the {eye} camera outside its housing; {causes}")
