"""Notices a joint that does not follow its command.

A jammed servo and a frozen encoder look alike from here, and the second makes every range wrong.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uvms_vision.head.gaze import HeadCommand
from uvms_vision.rig.kinematics import SLIDE
from uvms_vision.settings import Settings, setting

_PROGRESS = 0.25
"""The share of its tolerance that a joint must move, to count as on its way."""


@dataclass(frozen=True)
class StallSettings(Settings):
    time: float = setting(
        0.5, "A joint that stands this long away from its command has stalled", unit="s", bounds=(0.05, 3600)
    )
    angle: float = setting(0.02, "How far away, above the servos' dead band", unit="rad", bounds=(0.001, 3.2))
    length: float = setting(0.003, "Likewise, for the slide", unit="m", bounds=(0.0001, 3.0))


class StallWatch:
    def __init__(self, names: tuple[str, ...], settings: StallSettings | None = None) -> None:
        self._names, self._settings = names, settings or StallSettings()
        self._tolerances = np.full(len(names), self._settings.angle)
        self._tolerances[SLIDE] = self._settings.length
        self._places, self._seconds = np.zeros(len(names)), np.zeros(len(names))

    @property
    def is_sticking(self) -> bool:
        """Whether a joint is halfway to a stall. A frozen encoder spoils ranges from its first moment."""
        return bool(self._seconds.max() >= self._settings.time / 2)

    def stalled(self, command: HeadCommand) -> list[str]:
        """Take each command in turn. A joint is cleared as soon as it moves, or need not."""
        if command.positions is None or command.commands is None:
            return []
        lags = np.abs(command.commands - command.positions) > self._tolerances
        stands = lags & (np.abs(command.positions - self._places) < _PROGRESS * self._tolerances)
        self._places = np.where(stands, self._places, command.positions)
        self._seconds = np.where(stands, self._seconds + command.duration, 0.0)
        return [self._names[index] for index in np.flatnonzero(self._seconds >= self._settings.time)]
