"""A scripted operator: boxes the starfish, hands over, reports the ranges, and takes back."""

from __future__ import annotations

import sys
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, Twist
from sensor_msgs.msg import Image
from std_msgs.msg import Empty, Float64, Header
from std_srvs.srv import Trigger

import uvms_vision.msg as msg
import uvms_vision.srv as srv
from uvms_vision import arrays
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io.media.image_files import write_image
from uvms_vision.io.media.ros_images import decode_image
from uvms_vision.messages.target import nanoseconds, vector_from
from uvms_vision.mission.state import Cause, Mode
from uvms_vision.nodes.support.base import VisionNode, run
from uvms_vision.nodes.support.message_builder import build
from uvms_vision.nodes.support.settings import DemoSettings
from uvms_vision.reports.dive_picture import draw_dive

_INPUTS = {
    "target/range": msg.TargetRange,
    "sim/truth": PointStamped,
    "sim/starfish": msg.Selection,
    "target/debug_image": Image,
    "mission/state": msg.MissionState,
}
_HEADING = "  time  mode           baseline     true   corrected (1 sigma)     error   uncorrected"
_BACK_AWAY = {"linear": {"x": -0.2}}


class DemoNode(VisionNode):
    """It acts once on each frame, and then lets the simulator go on to the next."""

    def __init__(self) -> None:
        super().__init__("demo")
        self._settings = self.parameters.declare(DemoSettings())
        self._latest: dict[str, Any] = {}
        self._start_ns = self._frames = 0
        self._mode: Mode | None = None
        self._rows: list[tuple[float, float, float, float]] = []
        self._views: list[arrays.Image] = []
        self._next = self.publish_to(Header, "sim/next")
        self._sticks = self.publish_to(Twist, "operator/cmd_vel")
        self._heartbeats = self.publish_to(Empty, "operator/heartbeat")
        self._select = self.create_client(srv.SelectTarget, "target/select")
        self._hand_over = self.create_client(Trigger, "mission/hand_over")
        for topic, kind in _INPUTS.items():
            self.listen(kind, topic, partial(self._on_input, topic), 4)
        self._misses: list[float] = []
        self.listen(Float64, "sim/miss", lambda miss: self._misses.append(miss.data))
        self.health.summary = "flying"

    def _on_input(self, topic: str, message: Any) -> None:
        self._latest[topic] = message
        stamps = [
            nanoseconds(getattr(latest, "range_stamp", latest.header.stamp))
            for latest in self._latest.values()
        ]
        is_served = self._select.service_is_ready() and self._hand_over.service_is_ready()
        if stamps.count(stamps[0]) < len(_INPUTS) or not is_served:
            return
        measured, truth, starfish, view, state = (self._latest.pop(topic) for topic in _INPUTS)
        self._heartbeats.publish(Empty())
        pending = None
        if self._start_ns:
            time = (stamps[0] - self._start_ns) / NANOSECONDS
            self._note(time, measured, float(np.linalg.norm(vector_from(truth.point))), Mode(state.mode))
            pending = self._act(time, state, view)
        elif not starfish.release:
            self._start_ns = stamps[0]
            request = srv.SelectTarget.Request(
                stamp=starfish.header.stamp, eye=starfish.eye, box=starfish.box
            )
            pending = self._select.call_async(request)
            print(_HEADING, flush=True)
        if pending:
            pending.add_done_callback(lambda _: self._next.publish(measured.header))
        else:
            self._next.publish(measured.header)

    def _note(self, time: float, measured: msg.TargetRange, true: float, mode: Mode) -> None:
        self._frames += 1
        if measured.status == measured.OK:
            self._rows.append((time, true, measured.range, measured.uncorrected_range))
        if self._frames % 15 == 1 or mode != self._mode:
            ranges = f"{measured.baseline:.3f} m  {true:.3f} m   {_describe(measured, true)}"
            print(f"{time:4.1f} s  {mode.name.lower():14}  {ranges}", flush=True)
        self._mode = mode

    def _act(self, time: float, state: msg.MissionState, view: Image) -> Any:
        """Returns the answer that is awaited, if any."""
        is_over = state.cause in (Cause.STICK_MOVED, Cause.DONE)
        if not self._views or is_over:
            self._views.append(decode_image(view))
        if is_over:
            self._conclude(state.reason)
        elif Cause(state.cause).is_fault:
            self._fail(state.reason)
        elif state.mode == Mode.READY and not self._settings.arm:
            self._sticks.publish(build(Twist, _BACK_AWAY))
        elif time > self._settings.seconds:
            awaited = "done" if self._settings.arm else "ready"
            self._fail(f"not {awaited} after {time:.0f} s" if state.autonomous else state.hand_over_refusal)
        elif not state.hand_over_refusal:
            return self._hand_over.call_async(Trigger.Request())
        return None

    def _conclude(self, reason: str) -> None:
        rows = np.array(self._rows)
        corrected, uncorrected = np.median(np.abs(rows[:, 2:] / rows[:, 1:2] - 1), axis=0)
        ending = "the arm reported done" if self._settings.arm else f"{reason}, and had control again"
        print(f"\nThe vehicle was ready to manipulate; then {ending}.")
        if self._misses:
            landed, worst = 100 * self._misses[0], 100 * max(self._misses)
            print(f"The tool landed {landed:.1f} cm from the true point, and stayed within {worst:.1f} cm.")
        print(f"{len(rows)} of {self._frames} frames gave a range.")
        print(f"Median error: {corrected:.2%} corrected for refraction, {uncorrected:.0%} uncorrected.")
        try:
            write_image(self._settings.picture, draw_dive(self._views, rows))
        except InputError as error:
            self._fail(str(error))
        else:
            print(f"Picture: {self._settings.picture}", flush=True)
            self.exit_code = 0

    def _fail(self, reason: str) -> None:
        print(f"\nThe demo failed: {reason}", flush=True)
        self.exit_code = 1


def _describe(measured: msg.TargetRange, true: float) -> str:
    if measured.status != measured.OK:
        return f"no range: {measured.reason}"
    corrected = f"{measured.range:.3f} m ({1000 * measured.range_sigma:4.1f} mm)"
    return f"{corrected}   {measured.range / true - 1:+9.2%}   {measured.uncorrected_range:.3f} m"


def main() -> int:
    return run(DemoNode)


if __name__ == "__main__":
    sys.exit(main())
