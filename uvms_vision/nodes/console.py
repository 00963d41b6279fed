"""The operator's page. It uses only the topics and services that any other console could."""

from __future__ import annotations

import os
import sys
import webbrowser
from functools import partial
from threading import Thread
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64

import uvms_vision.msg as msg
from uvms_vision.console import readings
from uvms_vision.console.offers import Offers
from uvms_vision.console.page_state import PageState
from uvms_vision.console.server import Server
from uvms_vision.console.settings import ConsoleSettings
from uvms_vision.detection.settings import CensusSettings
from uvms_vision.imaging.frames import Frame
from uvms_vision.io.rigs.rig_file import read_rig
from uvms_vision.messages.detections import candidates_from, eye_of, stamp_of
from uvms_vision.messages.mission import marker_measurements, measurement_from
from uvms_vision.messages.target import nanoseconds
from uvms_vision.nodes.support.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.support.console_orders import RosVehicle
from uvms_vision.nodes.support.image_input import ImageInput
from uvms_vision.nodes.support.rig_input import LATCHED
from uvms_vision.nodes.support.settings import ConsoleNodeSettings
from uvms_vision.pipeline.settings import InputSettings, RigSettings
from uvms_vision.rig import EYES

_VITAL_NODES = ("tracker", "head", "supervisor")
"""Health lists them even if they were dead before the console started."""


class ConsoleNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("console")
        options = self.parameters.declare(ConsoleNodeSettings())
        settings = self.parameters.declare(ConsoleSettings())
        self._board, self._vehicle = PageState(), RosVehicle(self, options.patience, settings.max_delay)
        # An image that waits for its lost parts takes a place in the queue.
        queue = 16 if options.reliable else 1
        inputs = InputSettings(transport=options.transport, reliable=options.reliable, queue=queue)
        source = self.parameters.declare(RigSettings())
        eyes = tuple(read_rig(source.rig).eyes) if source.rig else EYES
        self._board.post("rig", {"isStereo": len(eyes) == 2})
        for node in _VITAL_NODES:
            self._board.post_health(node, {"level": "warn", "message": "not heard yet", "isAwaited": True})
        census = self.parameters.declare(CensusSettings())
        self._offers = {eye: Offers(census) for eye in EYES}
        self._images = {eye: ImageInput(self, eye, inputs, partial(self._on_frame, eye)) for eye in eyes}
        latest, post = sensor_qos(1), self._board.post
        self.listen(msg.MissionState, "mission/state", self._on_mission, latest, watched=True)
        self.listen(msg.HeadState, "head/state", lambda new: post("head", readings.head(new)), latest)
        self.listen(
            msg.WaterVelocity, "water/velocity", lambda new: post("water", readings.water(new)), latest
        )
        self.listen(msg.TargetRange, "target/range", self._on_range, latest)
        self.listen(msg.TargetTrack, "target/track", self._on_track, sensor_qos(10))
        self.listen(msg.MarkerArray, "markers", self._on_markers, latest)
        self.listen_for_detections("detections", self._on_detections)
        self.listen(Float64, "target/size", lambda new: post("size", {"metres": new.data}), LATCHED)
        self.listen(DiagnosticArray, "/diagnostics", self._on_diagnostics, sensor_qos(50))

        self._server = Server(self._board, self._vehicle, settings)
        self.get_logger().info(f"The console is at {self._server.address}")
        # With no desktop, webbrowser would start a text browser in this terminal.
        if settings.open_browser and {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
            Thread(target=webbrowser.open, args=[self._server.link], daemon=True).start()

    def work(self, executor: SingleThreadedExecutor) -> None:
        super().work(executor)
        self._vehicle.work()
        self._board.post("stop", {"isOwed": self._vehicle.owes_stop})
        self._board.post("finder", {"isThere": self._vehicle.has_finder})
        self.health.summary = f"{self._server.pages} connected"

    def finish(self) -> None:
        self._server.close()
        self._vehicle.work()

    def _on_frame(self, eye: str, frame: Frame) -> None:
        self._board.add_frame(eye, frame, self._offers[eye].in_frame(frame))

    def _on_detections(self, message: Any) -> None:
        eye = eye_of(message, {eye: images.frame_id for eye, images in self._images.items()})
        self._offers[eye].add_candidates(stamp_of(message), candidates_from(message))

    def _on_mission(self, state: msg.MissionState) -> None:
        self._vehicle.hear(state)
        self._board.post("mission", readings.mission(state))
        for offers in self._offers.values():
            offers.hear_mission(None if state.marker else state.target_id, state.mode, state.cause)

    def _on_range(self, message: msg.TargetRange) -> None:
        self._board.post("range", readings.target_range(measurement_from(message)))

    def _on_track(self, track: msg.TargetTrack) -> None:
        for view in track.views:
            if view.eye in EYES:
                stamp_ns, overlay = nanoseconds(view.header.stamp), readings.overlay(track, view)
                self._board.add_overlay(view.eye, stamp_ns, overlay)
                box = tuple(overlay["box"]) if overlay.get("state") == "tracking" else None
                self._offers[view.eye].follow(track.target_id, stamp_ns, box)

    def _on_markers(self, message: msg.MarkerArray) -> None:
        measured = marker_measurements(message)
        self._board.post(
            "markers", {"seen": [readings.marker(one, measured[one.name]) for one in message.markers]}
        )

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            namespace, _, node = status.name.rpartition("/")
            if status.name.startswith("/") and namespace == self.get_namespace().rstrip("/"):
                self._board.post_health(node, readings.health(status))


def main() -> int:
    return run(ConsoleNode)


if __name__ == "__main__":
    sys.exit(main())
