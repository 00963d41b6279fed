"""Fits a rig to views in water alone, for cameras whose lenses were never calibrated in air."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uvms_vision.calibration.adjustment import linearise, residuals
from uvms_vision.calibration.fit import Fit, rms
from uvms_vision.calibration.initial_guess import numbered_alike, place_cameras
from uvms_vision.calibration.lens_fit import has_rays_everywhere, lens_group, rough_lens
from uvms_vision.calibration.model import Model, with_eyes
from uvms_vision.calibration.reprojection import Reprojection
from uvms_vision.calibration.rig_fit import fit_rig
from uvms_vision.calibration.settings import CalibrationSettings
from uvms_vision.calibration.views import Observation, View, usable_views
from uvms_vision.errors import InputError
from uvms_vision.optics import Camera, Lens
from uvms_vision.rig import EYES, Eye, Rig

_BETTER = 0.9
"""Fitted lenses replace the first guess's if they bring the error down to this share."""
_WORTH_TRYING = 0.95
_SCALE = ("*.lens.focal", "*housing.distance")
"""What boards that all face one way cannot tell from their own distance."""
_HIGH_ORDERS = ("*.lens.k3", "*.lens.k2", "*.lens.p?")
_MAGNIFIES = 1.15
"""A housing that does less, as a dome, makes a lens much the same in water as in air."""
_FEWEST_PICTURES = 3


def fit_in_water(
    rig: Rig | None,
    views: Sequence[View],
    sizes: Mapping[str, tuple[int, int]] | None = None,
    settings: CalibrationSettings | None = None,
) -> Fit:
    """As `fit_rig`, but the lenses are fitted too where they are missing or do not suit the views.

    With no first guess, the result has no housing. `sizes` are the images', for eyes that have no lens.
    """
    settings = settings or CalibrationSettings()
    views = usable_views(views, needs_pose=not settings.surveyed)
    if rig is None or any(eye.lens is None for eye in rig.eyes.values()):
        return _with_free_lenses(_rough_rig(rig, views, sizes or {}, settings), views, settings)
    if settings.fit_lenses == "never" or any(rig.lens(eye).model == "weng" for eye in rig.eyes):
        return fit_rig(rig, views, settings)
    try:
        kept = fit_rig(rig, views, settings)
    except InputError:  # a wrong lens can drive the camera out of its housing
        return _with_free_lenses(rig, views, settings)
    unfixable = _SCALE * kept.boards_are_parallel
    if settings.fit_lenses == "always" or rig.is_nominal:
        return _with_free_lenses(rig, views, settings, unfixable)
    if _error_left_by_free_lenses(kept) > _WORTH_TRYING:
        return kept
    with suppress(InputError):
        freed = _with_free_lenses(rig, views, settings, unfixable)
        if rms(freed.errors[freed.problem.used]) < _BETTER * rms(kept.errors[freed.problem.used]):
            return freed
    return kept


def refuse_lenses_made_in_water(rig: Rig, views: Sequence[View]) -> None:
    """Such a lens explains the views with no housing. Behind one, its refraction would count twice."""
    for name, eye in rig.eyes.items():
        pictures = [view.eyes[name] for view in views if name in view.eyes and view.eyes[name].fixes_a_pose]
        if not (eye.lens and eye.housing) or eye.lens.model == "weng" or len(pictures) < _FEWEST_PICTURES:
            continue
        try:
            given = np.diag(eye.lens.matrix)[:2]
            magnified = given**2 / np.diag(_behind_housing(eye.lens, rig, name, pictures[0]).matrix)[:2]
            axis = int((magnified / given).argmax())
            if magnified[axis] < _MAGNIFIES * given[axis]:
                continue
            seen = rough_lens(pictures, eye.lens.size, eye.lens.model).matrix[axis, axis]
        except InputError:
            continue
        if abs(seen - given[axis]) < 0.3 * (magnified[axis] - given[axis]):
            in_air = seen * given[axis] / magnified[axis]
            raise InputError(
                f"the {name} lens looks calibrated in water: its focal length of {given[axis]:.0f} px suits "
                f"these views as it is, where one from air would be about {in_air:.0f}. Behind a housing, "
                "refraction would count twice; calibrate it in air, or give --fit-lenses always without --air"
            )


def _error_left_by_free_lenses(kept: Fit) -> float:
    """As a share, by one linear step, which costs far less than the fit."""
    rig, problem = kept.rig, kept.problem
    lenses = [lens_group(rig.lens(eye), eye, f"{eye}.lens") for eye in rig.eyes]
    model = Model(problem.model.first_guess, [*problem.model.groups, *lenses])
    added = model.guesses[len(problem.free) :]
    problem = replace(problem, model=model, free=np.append(problem.free, np.ones(len(added), bool)))
    state = replace(kept.state, values=np.append(kept.state.values, added))
    reprojection = Reprojection(model, problem.corners, state)
    columns = linearise(problem, reprojection, np.flatnonzero(problem.free)).eliminate_views()[0]
    errors = np.nan_to_num(residuals(problem, state, reprojection))
    step = np.linalg.lstsq(columns, errors, rcond=None)[0]
    return float(np.linalg.norm(errors - columns @ step) / np.linalg.norm(errors))


def _with_free_lenses(
    rig: Rig, views: Sequence[View], settings: CalibrationSettings, unfixable: Sequence[str] = ()
) -> Fit:
    """Where no board has been, a high order can fold the lens over, and leave part of the image blind."""
    first = None
    for count in range(len(_HIGH_ORDERS) + 1):
        fit = fit_rig(rig, views, settings, free_lenses=True, unfixable=(*unfixable, *_HIGH_ORDERS[:count]))
        first = first or fit
        if _BETTER * fit.rms > first.rms:
            break
        if all(has_rays_everywhere(fit.rig.lens(eye)) for eye in rig.eyes):
            return fit
    assert first is not None
    return first


def _rough_rig(
    guess: Rig | None,
    views: Sequence[View],
    sizes: Mapping[str, tuple[int, int]],
    settings: CalibrationSettings,
) -> Rig:
    rig = guess or Rig({eye: Eye(None) for eye in EYES if eye == "left" or any(eye in v.eyes for v in views)})
    for eye in [eye for eye in rig.eyes if rig.eyes[eye].lens is None]:
        if not (pictures := [view.eyes[eye] for view in views if eye in view.eyes]):
            raise InputError(f"no view shows the {eye} camera the board")
        if eye not in sizes:
            raise InputError(f"the {eye} camera has no lens, so the size of its images is needed")
        lens = rough_lens(pictures, sizes[eye], settings.lens_model)
        rig = rig.with_lens(eye, _behind_housing(lens, rig, eye, pictures[0]))
    if guess is None and rig.is_stereo:
        poses = place_cameras(rig, [numbered_alike(rig, view) for view in views], surveyed=False)
        if "right" not in poses:
            raise InputError("no view shows the board to both cameras, so nothing tells where they are")
        rig = with_eyes(rig, ["right"], pose=poses["right"])
    return rig


def _behind_housing(lens: Lens, rig: Rig, eye: str, seen: Observation) -> Lens:
    """The lens that, through the eye's housing, magnifies the middle of the image as `lens` does alone."""
    if (housing := rig.eyes[eye].housing) is None:
        return lens
    camera = Camera(lens, housing, rig.rig_from_camera(eye, seen.joints))
    pixels = lens.matrix[:2, 2] + [[0, 0], [1, 0], [0, 1]]
    in_air, in_water = (
        np.linalg.norm(rays[1:] - rays[0], axis=1)
        for rays in (lens.unproject(pixels), camera.unproject(pixels)[1])
    )
    matrix = lens.matrix.copy()
    matrix[[0, 1], [0, 1]] *= np.nan_to_num(in_water / in_air, nan=1.0)
    return Lens(matrix, lens.size, model=lens.model)
