"""The second stage: a sighting in, the target's position out."""

from __future__ import annotations

from dataclasses import replace

from uvms_vision.ranging import Measurement, RangingSettings, measure
from uvms_vision.ranging.sighting import Sighting
from uvms_vision.rig import Rig
from uvms_vision.rig.drift import Drift


class RangingStage:
    def __init__(self, settings: RangingSettings | None = None) -> None:
        self.settings = settings or RangingSettings()
        self.drift: Drift | None = None
        """For sightings that came as messages, which do not hold it."""

    def update(self, sighting: Sighting, rig: Rig) -> Measurement:
        if sighting.drift is None:
            sighting = replace(sighting, drift=self.drift)
        return measure(sighting, rig, self.settings)
