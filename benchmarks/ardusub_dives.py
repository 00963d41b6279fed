"""Approach and hold with one camera, on ArduSub's SITL in ALT_HOLD.

The nodes' cores run in this process, by SITL's clock, and SITL is paused while they work.
"""

from __future__ import annotations

import math
import signal
import time
from collections import deque
from contextlib import closing
from subprocess import Popen
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from benchmarks.ardusub_pool import RIG, Pool, have_sitl, submerged
from benchmarks.common import print_table
from uvms_vision.ardusub.bridge import Attitude, Bridge
from uvms_vision.ardusub.settings import BridgeSettings
from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.io.mavlink_link import MavlinkLink
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import Decision, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.pipeline import PerceptionSettings
from uvms_vision.pipeline.loop import Loop
from uvms_vision.pipeline.supervision import Now, SupervisionStage
from uvms_vision.ranging.sighting import Selection
from uvms_vision.sim.pilot import hand_over_once

if TYPE_CHECKING:
    from tools.ardusub_pilot import Pilot

START, STAND_OFF, LOOK_DOWN, CURRENT = 2.4, 0.8, 0.5, 0.1
SETTINGS = MissionSettings().updated(
    {"require_bridge": True, "approach": {"stand_off": STAND_OFF, "min_range": 0.4, "look_down": LOOK_DOWN}}
)
"""As config/bluerov2.yaml has them."""

_TITLE = "Dives on ArduSub's SITL"
_PERIOD, _FRAMES_LATE = 1 / 15, 2
_AIMING, _PATIENCE, _HOLD = 3.0, 40.0, 15.0  # s


class Outcome(NamedTuple):
    time_to_hold: float
    rms: float
    range_error: float
    was_ready: bool
    end: str


class Dive:
    def __init__(self, pilot: Pilot, process: Popen, seed: int) -> None:
        self._pilot, self._process, self._seed = pilot, process, seed
        self._bridge = Bridge(BridgeSettings().updated({"station.joystick": "required"}), RIG.tilt)
        self._start = self._now().steady
        self._stage = SupervisionStage(Supervisor(RIG, SETTINGS), RIG.joint_names, self._now())
        self._loop = Loop(RIG, self._stage)
        self._pool: Pool | None = None
        self._pictures: deque[Frame] = deque()
        self._joints: list[tuple[int, Array]] = []
        self.log: list[tuple[float, Decision, float, float]] = []
        """For each picture: the time, the decision, the true error, and the range's error."""

    def fly(self) -> Outcome:
        due, end = self._start + _AIMING, self._start + _AIMING + _PATIENCE
        with self._pilot.in_steps() as turn, closing(MavlinkLink(self._pilot.connection)) as link:
            while (now := self._now()).steady < end and self._process.poll() is None:
                turn(now.steady)
                for message in link.receive(0.0):
                    if isinstance(reading := self._bridge.hear(message, now.steady), Attitude):
                        self._take(reading, now)
                if self._pool is None and self._bridge.mount:
                    self._bridge.mount.aim(
                        3 * (-LOOK_DOWN - self._joints[-1][1][0]) if self._joints else 0, now.steady
                    )
                link.send(self._bridge.speak(now.steady))
                self._stage.supervisor.add_vehicle(self._bridge.helm.state(now.steady), now.steady)
                if now.steady < due:
                    self._process.send_signal(signal.SIGCONT)
                    time.sleep(0.002)
                    self._process.send_signal(signal.SIGSTOP)
                    continue
                decision = self._look(now)
                due = max(due + _PERIOD, now.steady + _PERIOD / 2)
                if decision.mode in (Mode.HOLD, Mode.READY):
                    end = min(end, now.steady + _HOLD)
                if decision.reason.cause.is_fault:
                    break
        self._process.send_signal(signal.SIGCONT)
        return self._outcome()

    def _now(self) -> Now:
        stamp_ns = self._pilot.latest("SERVO_OUTPUT_RAW").time_usec * 1000
        return Now(stamp_ns / NANOSECONDS, stamp_ns)

    def _take(self, attitude: Attitude, now: Now) -> None:
        if attitude.tilt is not None and not (self._joints and self._joints[-1][0] == now.ros_ns):
            self._joints.append((now.ros_ns, np.array([attitude.tilt])))
            self._loop.add_attitude(now.ros_ns, attitude.quaternion, now)

    def _look(self, now: Now) -> Decision:
        self._pool = pool = self._pool or Pool(self._pilot, self._seed, START, LOOK_DOWN)
        self._pictures.append(Frame(now.ros_ns, pool.film(now.steady)))
        if len(self.log) == 3:
            box, size = pool.box()
            self._loop.perception.settings = PerceptionSettings(target_size=size)
            self._loop.perception.select_at(Selection(box, stamp_ns=now.ros_ns))
        frames = {"left": self._pictures.popleft()} if len(self._pictures) > _FRAMES_LATE else {}
        joints, self._joints, range_error = self._joints, [], math.nan
        for result in self._loop.update(frames, joints, now):
            seen = result.measurement
            range_error = (seen.range or math.nan) - float(np.linalg.norm(pool.truth))
            if self._bridge.mount:
                self._bridge.mount.look_at(seen.ray[1] if seen.ray else None)
        hand_over_once(self._stage, now)
        decision = self._loop.decide(now)
        self._bridge.helm.command(decision.velocity, now.steady)
        self._bridge.helm.follow(decision.mode.is_autonomous, True, now.steady)
        self.log.append((now.steady, decision, pool.error(STAND_OFF, LOOK_DOWN), range_error))
        return decision

    def _outcome(self) -> Outcome:
        times, decisions, errors, range_errors = zip(*self.log, strict=True)
        modes, last = [decision.mode for decision in decisions], decisions[-1]
        if Mode.HOLD not in modes or not last.mode.is_autonomous:
            return Outcome(
                math.nan, math.nan, math.nan, False, f"{last.reason.text}; {last.hand_over_refusal}"
            )
        first = modes.index(Mode.HOLD)
        rms, bias = math.sqrt(np.mean(np.square(errors[first:]))), float(np.nanmedian(range_errors[first:]))
        return Outcome(times[first] - times[0], rms, bias, Mode.READY in modes, "held")


def main(seeds: range = range(100, 110)) -> None:
    if not have_sitl(_TITLE):
        return
    rows = []
    with submerged() as (pilot, process):
        pilot.stream("SERVO_OUTPUT_RAW", 200)
        pilot.set("SIM_WIND_SPD", CURRENT)
        for seed in seeds:
            pilot.set("SIM_WIND_DIR", heading := seed * 108 % 360)
            time.sleep(3)
            result = Dive(pilot, process, seed).fly()
            figures = (
                f"{result.time_to_hold:.1f} s",
                f"{100 * result.rms:.1f} cm",
                f"{100 * result.range_error:+.1f} cm",
            )
            rows.append((seed, f"{heading}°", *figures, "yes" if result.was_ready else "no", result.end))
    header = (
        "Seed",
        "Current from",
        "Time to hold",
        "RMS from the place to hold",
        "Range's error",
        "Ready",
        "End",
    )
    print_table(_TITLE, header, rows)


if __name__ == "__main__":
    main()
