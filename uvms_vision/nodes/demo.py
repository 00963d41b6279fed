"""A scripted pilot for the simulator: boxes the starfish, flies to it, and reports the ranges."""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, TwistStamped
from sensor_msgs.msg import Image

import uvms_vision.msg as msg
import uvms_vision.srv as srv
from uvms_vision import arrays
from uvms_vision.frames import NANOSECONDS
from uvms_vision.io.images import decode_image, write_image
from uvms_vision.io.messages import nanoseconds, vector_fields, vector_from
from uvms_vision.nodes.base import VisionNode, run
from uvms_vision.nodes.building import build
from uvms_vision.nodes.rig_input import RigInput
from uvms_vision.nodes.settings import DemoSettings, RigSettings
from uvms_vision.sim.dive_picture import draw_dive
from uvms_vision.sim.pilot import steer

_INPUTS = {
    "target/range": msg.TargetRange,
    "sim/truth": PointStamped,
    "sim/starfish": msg.Selection,
    "target/debug_image": Image,
}


class DemoNode(VisionNode):
    """It answers every frame with a cmd_vel of that frame's stamp, for the simulator to wait on."""

    def __init__(self) -> None:
        super().__init__("demo")
        self._rig = RigInput(self, self.parameters.declare(replace(RigSettings(), rig="paper_head"))).rig
        self._settings = self.parameters.declare(DemoSettings())
        self._latest: dict[str, Any] = {}
        self._start_ns = self._frames = 0
        self._rows: list[tuple[float, float, float, float]] = []
        self._views: list[arrays.Image] = []
        self._velocities = self.publish_to(TwistStamped, "cmd_vel")
        self._select = self.create_client(srv.SelectTarget, "target/select")
        for topic, kind in _INPUTS.items():
            self.listen(kind, topic, partial(self._on_input, topic), 4)
        self.health.summary = "flying"

    def _on_input(self, topic: str, message: Any) -> None:
        self._latest[topic] = message
        stamps = [nanoseconds(latest.header.stamp) for latest in self._latest.values()]
        if stamps.count(stamps[0]) < len(_INPUTS) or not self._select.service_is_ready():
            return
        measured, truth, starfish, view = (self._latest.pop(topic) for topic in _INPUTS)
        if self._start_ns:
            self._fly(measured, vector_from(truth.point), view)
        elif starfish.release:
            self._answer(measured, np.zeros(4))
        else:
            self._start_ns = stamps[0]
            request = srv.SelectTarget.Request(
                stamp=starfish.header.stamp, eye=starfish.eye, box=starfish.box
            )
            self._select.call_async(request).add_done_callback(lambda _: self._answer(measured, np.zeros(4)))
            print("  time   baseline     true   corrected (1 sigma)     error   uncorrected", flush=True)

    def _fly(self, measured: msg.TargetRange, truth: arrays.Array, view: Image) -> None:
        time, true = (
            (nanoseconds(measured.header.stamp) - self._start_ns) / NANOSECONDS,
            float(np.linalg.norm(truth)),
        )
        has_range = measured.status == measured.OK
        self._frames += 1
        if has_range:
            self._rows.append((time, true, measured.range, measured.uncorrected_range))
        if self._frames % 15 == 1:
            print(
                f"{time:4.1f} s   {measured.baseline:.3f} m  {true:.3f} m   {_describe(measured, true)}",
                flush=True,
            )
        if self._frames == 1 or time >= self._settings.seconds:
            self._views.append(decode_image(view))
        if time >= self._settings.seconds:
            self.exit_code = 1
            self.exit_code = self._conclude()
        position = vector_from(measured.position) if has_range else None
        self._answer(measured, steer(position, self._rig, self._settings.distance))

    def _answer(self, measured: msg.TargetRange, velocity: arrays.Array) -> None:
        twist = {"linear": vector_fields(velocity[:3]), "angular": {"z": float(velocity[3])}}
        command = build(TwistStamped, {"twist": twist})
        command.header.stamp = measured.header.stamp
        self._velocities.publish(command)

    def _conclude(self) -> int:
        print(f"\n{len(self._rows)} of {self._frames} frames gave a range.")
        if len(self._rows) < self._frames / 2:
            return 1
        rows = np.array(self._rows)
        corrected, uncorrected = np.median(np.abs(rows[:, 2:] / rows[:, 1:2] - 1), axis=0)
        print(f"Median error: {corrected:.2%} corrected for refraction, {uncorrected:.0%} uncorrected.")
        write_image(self._settings.picture, draw_dive(self._views, rows))
        print(f"Picture: {self._settings.picture}", flush=True)
        return 0


def _describe(measured: msg.TargetRange, true: float) -> str:
    if measured.status != measured.OK:
        return f"no range: {measured.reason}"
    corrected = f"{measured.range:.3f} m ({1000 * measured.range_sigma:4.1f} mm)"
    return f"{corrected}   {measured.range / true - 1:+9.2%}   {measured.uncorrected_range:.3f} m"


def main() -> int:
    return run(DemoNode)


if __name__ == "__main__":
    sys.exit(main())
