"""One camera's images in; `flow/camera_motion` and pictures of the dense flow out."""

from __future__ import annotations

import sys
from concurrent.futures import Future, ThreadPoolExecutor

from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import Image

import uvms_vision.msg as msg
from uvms_vision.flow import KalmanFlow
from uvms_vision.flow.camera_motion.meter import CameraMotion, MotionMeter
from uvms_vision.flow.drawing import PICTURES, draw_estimate
from uvms_vision.flow.fields import narrowed
from uvms_vision.imaging.frames import Frame
from uvms_vision.messages.target import Fields, header_fields, time_fields
from uvms_vision.nodes.support.base import VisionNode, run
from uvms_vision.nodes.support.flow_settings import FlowNodeSettings
from uvms_vision.nodes.support.image_input import ImageInput
from uvms_vision.nodes.support.message_builder import build, image_message


class FlowNode(VisionNode):
    def __init__(self) -> None:
        super().__init__("flow")
        self._settings = settings = self.parameters.declare(FlowNodeSettings())
        self._mask = settings.input.read_masks([settings.eye]).get(settings.eye)
        self._last: Frame | None = None
        # The dense flow is slow. It has its own thread and skips images, so that the motion misses none.
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[None] | None = None
        self._dense: tuple[KalmanFlow, Frame] | None = None
        """The filter and its latest frame."""

        self._motions = self.publish_to(msg.CameraMotion, "flow/camera_motion")
        self._pictures = {name: self.publish_to(Image, f"flow/{name}_image", 2) for name in PICTURES}
        self._images = ImageInput(self, settings.eye, settings.input, self._on_frame)

    def _on_frame(self, frame: Frame) -> None:
        last = self._last
        # A looping bag, or a camera that was set to another size, starts afresh.
        if last is None or frame.size != last.size or frame.stamp_ns < last.stamp_ns:
            self._meter, self._dense, last = MotionMeter(frame.size, self._mask), None, frame
        motion = self._meter.update(frame.image)
        self._last = frame
        header = header_fields(frame.stamp_ns, self._images.frame_id)
        self._motions.publish(build(msg.CameraMotion, _motion_fields(motion, header, last)))
        self.health.summary = "measuring" if motion else "the motion cannot be told"
        self.health.is_degraded = motion is None

        if not any(publisher.get_subscription_count() for publisher in self._pictures.values()):
            self._dense = None
        elif self._job is None:
            small = Frame(frame.stamp_ns, narrowed(frame.image, self._settings.picture_width))
            flow, before = self._dense or (KalmanFlow(self._settings.flow), None)
            self._dense = flow, small
            self._job = self._worker.submit(self._draw, flow, before, small, header)

    def _draw(self, flow: KalmanFlow, before: Frame | None, frame: Frame, header: Fields) -> None:
        estimate = flow.update(frame.image)
        if before:
            for name, picture in draw_estimate(estimate, before.image).items():
                self._pictures[name].publish(image_message(picture, header))

    def work(self, executor: SingleThreadedExecutor) -> None:
        executor.spin_once(timeout_sec=0.01 if self._job else 0.1)
        if self._job and self._job.done():
            job, self._job = self._job, None
            with self.health.guarding("dense flow"):
                job.result()

    def finish(self) -> None:
        self._worker.shutdown()


def _motion_fields(motion: CameraMotion | None, header: Fields, last: Frame) -> Fields:
    fields = {
        "header": header,
        "previous_stamp": time_fields(last.stamp_ns),
        "image_width": last.size[0],
        "image_height": last.size[1],
        "measured": motion is not None,
        "zoom": 1.0,
    }
    if motion:
        covariance = motion.covariance.ravel().tolist()
        fields.update(shift=list(motion.shift), turn=motion.turn, zoom=motion.zoom, covariance=covariance)
    return fields


def main() -> int:
    return run(FlowNode)


if __name__ == "__main__":
    sys.exit(main())
