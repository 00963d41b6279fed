"""One camera's images and the pilot's examples in; `detections` out."""

from __future__ import annotations

import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

import uvms_vision.srv as srv
from uvms_vision.detection import FinderSettings
from uvms_vision.detection.examples import cut_example
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.messages.detections import DETECTIONS, detection_array_fields
from uvms_vision.messages.target import selection_from
from uvms_vision.nodes.support.base import VisionNode, run
from uvms_vision.nodes.support.image_input import ImageInput
from uvms_vision.nodes.support.message_builder import build, message_type
from uvms_vision.nodes.support.settings import FinderNodeSettings
from uvms_vision.pipeline.finding import FindingStage
from uvms_vision.pipeline.history import History
from uvms_vision.pipeline.settings import InputSettings
from uvms_vision.ranging.sighting import Selection

_SAME_MOMENT_NS = NANOSECONDS // 10


class FinderNode(VisionNode):
    """The network runs in a thread of its own, so that the image on which a box is drawn is not missed."""

    def __init__(self) -> None:
        super().__init__("finder")
        self._options = options = self.parameters.declare(FinderNodeSettings())
        try:
            self._detections = self.publish_to(message_type(DETECTIONS), "detections", 2)
        except ImportError:
            raise InputError(
                "the finder needs vision_msgs: apt install ros-$ROS_DISTRO-vision-msgs"
            ) from None
        self._stage = FindingStage(self.parameters.declare(FinderSettings()), options.examples)
        self._worker = ThreadPoolExecutor(1, initializer=_give_way, initargs=(options.niceness,))
        self._jobs: deque[Future[None]] = deque()
        self._history = History()
        self._searched_at, self._found = -math.inf, 0
        inputs = InputSettings(transport=options.transport)
        self._images = ImageInput(self, options.eye, inputs, self._on_frame)
        self.create_service(srv.SelectTarget, "finder/learn", partial(self._on_example, False))
        self.create_service(srv.SelectTarget, "finder/reject", partial(self._on_example, True))
        self.create_service(Trigger, "finder/forget", self._on_forget)

    def work(self, executor: SingleThreadedExecutor) -> None:
        super().work(executor)
        while self._jobs and self._jobs[0].done():
            with self.health.guarding("finding"):
                self._jobs.popleft().result()
        if problem := self._stage.problem:
            self.health.fault("examples not saved", problem)
        if self._stage.damage:
            self.health.warn(f"{self._options.examples}: {self._stage.damage}")
        liked, rejected = self._stage.counts
        self.health.summary = f"{self._found} candidates" if liked else "no example yet; draw a box"
        self.health.values = {"examples": liked, "rejected": rejected}

    def finish(self) -> None:
        self._worker.shutdown()

    def _on_frame(self, frame: Frame) -> None:
        self._history.add(Capture({self._options.eye: frame}), self._options.history)
        is_due = not self._jobs and time.monotonic() - self._searched_at >= self._options.interval
        if is_due and self._detections.get_subscription_count():
            self._searched_at = time.monotonic()
            self._queue(partial(self._search, frame, self._images.frame_id))

    def _search(self, frame: Frame, frame_id: str) -> None:
        candidates = self._stage.find(frame.image)
        self._found = len(candidates)
        fields = detection_array_fields(frame.stamp_ns, frame_id, candidates, self._options.label)
        self._detections.publish(build(self._detections.msg_type, fields))

    def _on_example(self, is_rejected: bool, request: Any, response: Any) -> object:
        try:
            selection = selection_from(request.stamp, request.eye, request.box)
            example = cut_example(self._boxed(selection).image, selection.box, is_rejected)
        except InputError as error:
            response.message = str(error)
        else:
            self._queue(partial(self._stage.add, example))
            response.success = True
        return response

    def _on_forget(self, _: object, response: Trigger.Response) -> object:
        self._queue(self._stage.forget)
        response.success = True
        return response

    def _boxed(self, selection: Selection) -> Frame:
        if selection.eye != self._options.eye:
            raise InputError(f"examples are drawn in the {self._options.eye} picture")
        boxed = self._history.since(selection, self._options.history) or list(self._history.captures)[-1:]
        stamp_ns = selection.stamp_ns
        if not boxed or (stamp_ns and abs(boxed[0].stamp_ns - stamp_ns) > _SAME_MOMENT_NS):
            raise InputError(f"the boxed image has not arrived on {self._images.topic}")
        return boxed[0].frames[selection.eye]

    def _queue(self, job: Callable[[], None]) -> None:
        self._jobs.append(self._worker.submit(job))


def _give_way(niceness: int) -> None:
    """On Linux this is for the calling thread alone."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), niceness)


def main() -> int:
    return run(FinderNode)


if __name__ == "__main__":
    sys.exit(main())
