"""How soon the thrusters of ArduSub's SITL follow a takeover or a failure.

The supervisor and the bridge are real nodes with default watchdogs, flying at a made-up range. Wall time.
"""

from __future__ import annotations

import os
import random
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.ardusub_pool import have_sitl, submerged
from benchmarks.common import print_table
from tools.processes import Nodes, private_network
from uvms_vision.messages.target import header_fields

if TYPE_CHECKING:
    from tools.ardusub_pilot import Pilot

TAKEOVERS, FAILURES = 30, 8

_TITLE = "Delays to the thrusters of ArduSub's SITL"
_TETHER = 0.002  # s, each way
_DEAD_BAND = 25  # µs
_STALL = 0.3
"""Seconds with no report, which mean that SITL or this process was held up."""


class Bench:
    def __init__(self, nodes: Nodes, pilot: Pilot) -> None:
        import rclpy
        from std_srvs.srv import Trigger

        from uvms_vision import msg

        self._nodes, self._pilot, self._at_rest = nodes, pilot, pilot.sticks
        self._parameters = {
            "rig": "bluerov2",
            "connection": pilot.connection,
            "progress.max_blind_travel": 100,
        }
        self._processes = {name: self._start(name) for name in ("supervisor", "ardusub")}
        node = rclpy.create_node("bench")
        self._spin, self._state = partial(rclpy.spin_once, node, timeout_sec=0.02), msg.MissionState()
        node.create_subscription(msg.MissionState, "mission/state", partial(setattr, self, "_state"), 1)
        self._ranges = node.create_publisher(msg.TargetRange, "target/range", 1)
        node.create_timer(1 / 15, self._range)
        self._hand_over = node.create_client(Trigger, "mission/hand_over")
        self.shares: list[float] = []
        """Of the time before each event, for which the thrust was ours and not the resting stick's."""

    def takeover(self) -> float:
        return self._delay(partial(setattr, self._pilot, "sticks", (-400, 0, 500, 0)), -_DEAD_BAND, 0.5)

    def kill(self, name: str) -> float:
        delay = self._delay(self._processes[name].kill, _DEAD_BAND, 1.5)
        self._processes[name] = self._start(name)
        return delay

    def lose(self, name: str, value: bool) -> float:
        delay = self._delay(partial(setattr, self._pilot, name, value), _DEAD_BAND, 4.0)
        setattr(self._pilot, name, not value)
        self._pilot.arm()
        return delay

    def _start(self, name: str) -> subprocess.Popen:
        return self._nodes.start(name, self._parameters, ["--log-level", "fatal"])

    def _range(self) -> None:
        from uvms_vision.nodes.support.message_builder import build

        place = {"position": {"y": 1.2, "z": 1.6}, "range": 2.0, "target_id": 1, "status": 1}
        self._ranges.publish(build(self._ranges.msg_type, {"header": header_fields(time.time_ns()), **place}))

    def _delay(self, event: Callable[[], Any], limit: float, watched: float) -> float:
        """Until the thrust is reported under `limit` for good; NaN if the reports stalled."""
        self._fly()
        started = time.monotonic()
        event()
        self._wait(watched)
        self.shares.append(float(np.mean(self._thrust(started - 0.4, started)[1] > _DEAD_BAND)))
        times, thrust = self._thrust(started, started + watched)
        self._pilot.sticks = self._at_rest
        if np.diff([started, *times, started + watched]).max() > _STALL:
            return np.nan
        after = np.flatnonzero(np.append(True, thrust > limit))[-1]
        return float(np.append(times, np.inf)[after] - started)

    def _thrust(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """Ahead, as the mean pulse of the four thrusters."""
        rows = [
            (at, (one.servo3_raw + one.servo4_raw - one.servo1_raw - one.servo2_raw) / 4)
            for at, one in list(self._pilot.heard["SERVO_OUTPUT_RAW"])
            if start <= at < end
        ]
        times, thrust = np.array(rows).T
        return times, thrust

    def _fly(self) -> None:
        for _ in range(100):
            self._wait(0.5)
            if not self._state.hand_over_refusal:
                self._hand_over.call_async(self._hand_over.srv_type.Request())
                self._wait(random.uniform(1.5, 1.6))
                if self._state.autonomous:
                    return
        raise TimeoutError(f"no hand-over: {self._state.hand_over_refusal or self._state.reason}")

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self._spin()


def main() -> None:
    if not have_sitl(_TITLE):
        return
    import rclpy

    os.environ.update(private_network())
    rclpy.init()
    with submerged(_TETHER) as (pilot, _), Nodes() as nodes:
        pilot.stream("SERVO_OUTPUT_RAW", 200)
        bench = Bench(nodes, pilot)
        failures = {
            "The supervisor is killed": partial(bench.kill, "supervisor"),
            "The bridge is killed": partial(bench.kill, "ardusub"),
            "The station is lost": partial(bench.lose, "is_present", False),
            "The tether is cut": partial(bench.lose, "is_cut", True),
        }
        trials = {"A stick moves": [bench.takeover() for _ in range(TAKEOVERS)]}
        trials |= {name: [trial() for _ in range(FAILURES)] for name, trial in failures.items()}
    rclpy.shutdown()
    rows = [
        (
            name,
            len(delays),
            np.isnan(delays).sum(),
            *(f"{1000 * of(delays):.0f} ms" for of in (np.nanmedian, np.nanmax)),
        )
        for name, delays in trials.items()
    ]
    print_table(_TITLE, ["During an approach", "Trials", "Stalled", "Median", "Worst"], rows)
    print(f"\nThe thrust was ours {np.mean(bench.shares):.0%} of the time; at worst {min(bench.shares):.0%}.")


if __name__ == "__main__":
    main()
