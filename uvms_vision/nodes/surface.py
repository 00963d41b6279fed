"""Images, `target/track` and `target/range` in; `target/surface` and the frame `target_surface` out."""

from __future__ import annotations

import math
import sys
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from sensor_msgs.msg import CompressedImage, Image

import uvms_vision.msg as msg
from uvms_vision import arrays
from uvms_vision.messages.mission import measurement_from
from uvms_vision.messages.target import drift_from, nanoseconds, sighting_from
from uvms_vision.nodes.support.base import VisionNode, run, sensor_qos
from uvms_vision.nodes.support.decoding import Decoder
from uvms_vision.nodes.support.inbox import Inbox
from uvms_vision.nodes.support.rig_input import LATCHED, RigInput
from uvms_vision.nodes.support.settings import SurfaceNodeSettings
from uvms_vision.pipeline.outputs import SURFACE_TOPICS, surface_messages
from uvms_vision.pipeline.settings import RigSettings
from uvms_vision.pipeline.surface import SurfaceSettings, SurfaceStage
from uvms_vision.ranging.surface import SurfaceStatus
from uvms_vision.rig.drift import Drift


class SurfaceNode(VisionNode):
    """Tracks and images wait in DDS's queues until a range is due, so the others are never decoded."""

    def __init__(self) -> None:
        super().__init__("surface")
        self._rig = RigInput(self, self.parameters.declare(RigSettings()))
        self._stage: SurfaceStage = SurfaceStage(
            self.parameters.declare(SurfaceSettings(), lambda new: setattr(self._stage, "settings", new))
        )
        options = self.parameters.declare(SurfaceNodeSettings())
        self._publish, self._decoder, self._drift = self.outlets(SURFACE_TOPICS), Decoder(), Drift()
        self._tracks: deque[msg.TargetTrack] = deque(maxlen=options.queue)
        self._images: dict[str, deque[Any]] = {eye: deque(maxlen=options.queue) for eye in self._rig.rig.eyes}
        kind, suffix = (CompressedImage, "/compressed") if options.compressed else (Image, "")
        qos = sensor_qos(options.queue, options.reliable)
        self._inboxes = [
            Inbox(
                self, msg.TargetTrack, "target/track", self._tracks.append, sensor_qos(options.queue, True)
            ),
            *(
                Inbox(self, kind, self.resolve_topic_name(f"{eye}/image_raw") + suffix, images.append, qos)
                for eye, images in self._images.items()
            ),
        ]
        self.listen(msg.RigState, "rig/state", self._on_rig_state, LATCHED)
        self.listen(msg.TargetRange, "target/range", self._on_range, 1, watched=True)

    def _on_rig_state(self, state: msg.RigState) -> None:
        self._drift = drift_from(state)
        self._rig.set_rectified(state.rectified)

    def _on_range(self, message: msg.TargetRange) -> None:
        ranged = measurement_from(message)
        if not self._stage.is_due(ranged):
            return
        for inbox in self._inboxes:
            inbox.empty()
        if (track := _stamped(self._tracks, ranged.stamp_ns)) is None:
            return
        sighting = replace(sighting_from(track, self._rig.joint_names), drift=self._drift)
        images: dict[str, arrays.Image] = {}
        for view in sighting.views if ranged.position is not None else ():
            if (image := _stamped(self._images.get(view.eye, ()), view.stamp_ns)) is not None:
                images[view.eye] = self._decoder.decode(image)
        ranged = replace(ranged, covariance=np.reshape(message.covariance, (3, 3)))
        surface = self._stage.update(images, sighting, ranged, self._rig.rig)
        self._publish(surface_messages(surface, self._rig.prefix))
        self.health.is_degraded = surface.status == SurfaceStatus.NO_NORMAL
        self.health.summary = surface.reason
        if surface.normal:
            sigma = math.degrees(surface.normal.sigma)
            self.health.summary = f"{surface.width:.3f} m wide; the normal is good to {sigma:.0f} degrees"


def _stamped(messages: Iterable[Any], stamp_ns: int) -> Any:
    return next((one for one in messages if nanoseconds(one.header.stamp) == stamp_ns), None)


def main() -> int:
    return run(SurfaceNode)


if __name__ == "__main__":
    sys.exit(main())
