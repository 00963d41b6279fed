"""An autopilot and two ground stations round the real bridge, for `mission_sequences`."""

from __future__ import annotations

import math
from collections import Counter
from random import Random
from types import SimpleNamespace

from uvms_vision.ardusub.autopilot import STOCK
from uvms_vision.ardusub.bridge import Bridge, PilotHeard
from uvms_vision.ardusub.mavlink import Address
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.mission.state import STILL, Decision
from uvms_vision.mission.vehicle_check import VehicleState

_VEHICLE, _FIRST = (1, 1), (255, 190)
_SETTINGS = BridgeSettings().updated({"station.hand_over_button": 0, "station.camera": 0})
_PARAMETERS = {**STOCK, "FS_PILOT_TIMEOUT": 0.5, "MAV_GCS_SYSID": 254, "MAV_GCS_SYSID_HI": 255}
_NEVER = -math.inf


class TwoStations:
    def __init__(self, rng: Random, seen: Counter[str]) -> None:
        self._rng, self._seen, self._bridge = rng, seen, Bridge(_SETTINGS)
        self._stations = [_FIRST, rng.choice([(255, 240), (254, 190)])]
        self._doing = dict.fromkeys(self._stations, ("", _NEVER))
        """What each does other than rest, and until when."""
        self._heard_at: dict[Address, float] = {}
        self._pilots, self._moved_at, self._presses, self._is_leaking = self._stations, _NEVER, 0, False
        for name, value in _PARAMETERS.items():
            self._hear(0.0, _VEHICLE, "PARAM_VALUE", param_id=name, param_value=value)

    def sense(self, now: float) -> tuple[VehicleState, bool]:
        """What the bridge tells the supervisor, and whether it has heard a pilot."""
        self._hear(now, _VEHICLE, "HEARTBEAT", type=12, custom_mode=2, base_mode=128, system_status=4)
        self._hear(now, _VEHICLE, "NAMED_VALUE_FLOAT", name="PilotGain", value=0.5)
        if self._rng.random() < 0.002:
            self._is_leaking = True
            self._hear(now, _VEHICLE, "STATUSTEXT", text="Leak Detected")
        are_heard = [self._send_sticks(station, now) for station in self._rng.sample(self._stations, 2)]
        return self._bridge.helm.state(now), any(are_heard)

    def check(self, decision: Decision, granted_at: float, now: float) -> None:
        """Gives the bridge the decision, and raises AssertionError if an invariant breaks."""
        self._bridge.helm.command(decision.velocity, now)
        self._bridge.helm.follow(decision.mode.is_autonomous, decision.operator_present, now)
        sticks = self._bridge.helm.steer(now)
        is_pilot_heard = all(now - at <= 0.31 for one, at in self._heard_at.items() if one in self._pilots)
        if sticks and any((sticks.x, sticks.y, sticks.z - 500, sticks.r)):
            assert decision.velocity != STILL, "the bridge sent thrust that nobody commands"
            assert self._moved_at < now, "the bridge overruled a stick at a station"
            assert is_pilot_heard, "the bridge hid the loss of the pilot's station"
        if decision.mode.is_autonomous:
            self._seen["It flies by itself beside two stations"] += 1
            assert self._moved_at < granted_at, "a stick at a station did not end autonomy"
            assert is_pilot_heard, "autonomy outlived the pilot's station"
            assert not self._is_leaking, "autonomy outlived a leak"

    def _send_sticks(self, station: Address, now: float) -> bool:
        action, until = self._doing[station]
        if now >= until:
            action = self._rng.choice(["silent", "stick", "button"]) if self._rng.random() < 0.01 else ""
            self._doing[station] = action, now + bool(action) * self._rng.choice([0.1, 0.5, 3.0])
            self._presses += action == "button"
        if action == "silent":
            return False
        sticks = {"x": 600 * (action == "stick"), "y": 0, "z": 500, "r": 0, "s": 0, "t": 0}
        heard = self._hear(now, station, "MANUAL_CONTROL", target=1, buttons=action == "button", **sticks)
        self._presses -= heard == PilotHeard(hands_over=True)
        assert self._presses >= 0, "one press handed over twice"
        self._heard_at[station] = now
        self._pilots = [station] if action else self._pilots
        self._moved_at = now if action == "stick" else self._moved_at
        return True

    def _hear(self, now: float, sender: Address, kind: str, **fields: object) -> object:
        """Packing each message would take most of the time. test/ardusub does pack them."""
        getters = {"type": kind, "srcSystem": sender[0], "srcComponent": sender[1], "seq": 0}
        methods = {f"get_{name}": lambda value=value: value for name, value in getters.items()}
        return self._bridge.hear(SimpleNamespace(buttons2=0, **methods, **fields), now)
