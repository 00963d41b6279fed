"""Keeps the import paths of earlier releases working. Nothing is loaded until an old path is asked for.

An old path gives the very module that took its place, so patches, `isinstance` and old pickles work too.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MODULES = {
    "boxes": "imaging.boxes",
    "calibration.charuco": "calibration.corners.charuco",
    "calibration.detection": "calibration.corners.detection",
    "calibration.forecast": "calibration.range_error",
    "calibration.placing": "calibration.initial_guess",
    "calibration.selection": "calibration.corners.view_selection",
    "cli.ptv_cameras": "cli.ptv.cameras",
    "cli.ptv_particles": "cli.ptv.particles",
    "cli.ptv_plots": "reports.ptv_plots",
    "cli.ptv_settings": "cli.ptv.settings",
    "cli.replay_settings": "replay.settings",
    "console.board": "console.page_state",
    "console.helm": "console.control_owner",
    "flow.kalman_motion": "flow.camera_motion.kalman_motion",
    "flow.lucas_kanade": "flow.camera_motion.lucas_kanade",
    "flow.meter": "flow.camera_motion.meter",
    "flow.motion": "flow.camera_motion.motion",
    "flow.moving_tiles": "flow.camera_motion.moving_tiles",
    "flow.scene": "flow.camera_motion.scene_flow",
    "frames": "imaging.frames",
    "head.kinematics": "rig.kinematics",
    "io.board_sources": "io.media.board_sources",
    "io.calibmar": "io.rigs.calibmar",
    "io.calibration": "io.rigs.lens_file",
    "io.calibration_maps": "reports.calibration_maps",
    "io.calibration_report": "reports.calibration",
    "io.calibration_syntax": "io.rigs.calibration_syntax",
    "io.flo": "io.media.flo",
    "io.html": "reports.html",
    "io.image_files": "io.media.image_files",
    "io.image_series": "io.media.image_series",
    "io.images": "io.media.ros_images",
    "io.marker_messages": "messages.markers",
    "io.marker_sheets": "reports.marker_sheets",
    "io.messages": "messages.target",
    "io.openptv": "io.rigs.openptv",
    "io.rig_file": "io.rigs.rig_file",
    "io.rig_sections": "io.rigs.rig_sections",
    "io.rig_writer": "io.rigs.rig_writer",
    "io.sources": "io.media.sources",
    "io.topic_names": "messages.topics",
    "io.urdf": "io.rigs.urdf",
    "io.video": "io.media.video",
    "io.water_messages": "messages.water",
    "links": "rig.tf_tree",
    "markers.coded": "markers.detection.coded",
    "markers.edges": "markers.detection.edges",
    "markers.fit": "markers.pose.fit",
    "markers.lean": "markers.pose.ambiguity",
    "markers.paper": "markers.pose.takahashi",
    "markers.posing": "markers.pose.estimator",
    "markers.quads": "markers.detection.quads",
    "markers.rays": "markers.pose.edge_rays",
    "markers.reading": "markers.detection.decoding",
    "markers.rectangle": "markers.detection.rectangle",
    "markers.robust": "markers.robust_weights",
    "markers.rough": "markers.pose.initial_guess",
    "markers.search": "markers.detection.search",
    "markers.slopes": "markers.detection.subpixel_edges",
    "markers.vanishing": "markers.pose.vanishing_points",
    "mission.senses": "mission.sensor_checks",
    "nodes.base": "nodes.support.base",
    "nodes.building": "nodes.support.message_builder",
    "nodes.capture_input": "nodes.support.capture_input",
    "nodes.console_orders": "nodes.support.console_orders",
    "nodes.flow_settings": "nodes.support.flow_settings",
    "nodes.health": "nodes.support.health",
    "nodes.image_input": "nodes.support.image_input",
    "nodes.inbox": "nodes.support.inbox",
    "nodes.markers_settings": "pipeline.settings",
    "nodes.mission_messages": "messages.mission",
    "nodes.parameters": "nodes.support.parameters",
    "nodes.rig_input": "nodes.support.rig_input",
    "nodes.settings": "nodes.support.settings",
    "nodes.stop_file": "io.stop_file",
    "nodes.support.stop_file": "io.stop_file",
    "ptv.assignment": "ptv.linking.assignment",
    "ptv.claims": "ptv.linking.candidates",
    "ptv.cloud": "ptv.linking.cloud",
    "ptv.filters": "ptv.linking.kalman_filters",
    "ptv.finding": "ptv.detection",
    "ptv.flakes": "ptv.marine_snow",
    "ptv.linker": "ptv.linking.linker",
    "ptv.neighbours": "ptv.linking.neighbours",
    "ptv.noise": "ptv.linking.noise",
    "ptv.restart": "ptv.linking.restart",
    "ptv.starts": "ptv.linking.first_links",
    "ptv.tracks": "ptv.linking.tracks",
    "replay.charts": "reports.charts",
    "replay.engine": "replay.measuring_pass",
    "replay.follower": "replay.tracking_pass",
    "replay.interrupts": "replay.parallel.interrupts",
    "replay.key_frames": "replay.reporting.key_frames",
    "replay.marker_report": "replay.reporting.marker_report",
    "replay.picture": "replay.reporting.overlay",
    "replay.plots": "replay.reporting.plots",
    "replay.pools": "replay.parallel.pools",
    "replay.read_ahead": "replay.parallel.read_ahead",
    "replay.report": "replay.reporting.report",
    "replay.second_process": "replay.parallel.second_process",
    "replay.simulated": "sim.recorder",
    "replay.stages": "replay.tables",
    "replay.steps": "replay.frame_results",
    "replay.tally": "replay.summary",
    "replay.timeline": "reports.timeline",
    "sighting": "ranging.sighting",
    "sim.dive_picture": "reports.dive_picture",
    "sim.noise": "sim.world.noise",
    "sim.panel": "sim.world.panel",
    "sim.reef": "sim.world.reef",
    "sim.renderer": "sim.world.renderer",
    "sim.starfish": "sim.world.starfish",
    "sim.water": "sim.world.water",
    "tracking.anchor": "stereo.anchor",
    "tracking.appearance": "tracking.likelihood.appearance",
    "tracking.colour": "tracking.camshift",
    "tracking.correlation": "tracking.likelihood.correlation_filter",
    "tracking.epipolar": "stereo.epipolar",
    "tracking.features": "tracking.likelihood.features",
    "tracking.guided": "tracking.default_filter",
    "tracking.matching": "stereo.matching",
    "tracking.model": "tracking.likelihood.target_model",
    "tracking.pairing": "stereo.pairing",
    "tracking.paper": "tracking.nishida_filter",
    "tracking.patches": "stereo.patches",
    "tracking.prediction": "tracking.motion_model",
    "tracking.search": "tracking.redetection",
    "tracking.stereo": "stereo.tracker",
    "tracking.stereo_drawing": "stereo.drawing",
    "tracking.still": "tracking.static_mask",
    "tracking.synchroniser": "imaging.synchroniser",
    "tracking.template": "tracking.likelihood.template",
    "tracking.verdict": "tracking.loss_detection",
    "tracking.view": "tracking.frame_windows",
    "tuning": "pipeline.process_setup",
}
NAMES = {
    "tracking.verdict": {
        "Judge": "tracking.loss_detection.LossDetector",
    },
    "tracking.view": {
        "View": "tracking.frame_windows.FrameWindows",
    },
    "tracking.still": {
        "StillMask": "tracking.static_mask.StaticMask",
    },
    "markers.lean": {
        "Lean": "markers.pose.ambiguity.AmbiguityResolver",
    },
    "markers.posing": {
        "Poser": "markers.pose.estimator.PoseEstimator",
    },
    "ptv.claims": {
        "Claims": "ptv.linking.candidates.LinkCandidates",
        "Judge": "ptv.linking.candidates.LinkCost",
    },
    "mission.senses": {
        "Senses": "mission.sensor_checks.SensorChecks",
    },
    "console.board": {
        "Board": "console.page_state.PageState",
    },
    "console.helm": {
        "Helm": "console.control_owner.ControlOwner",
        "Vehicle": "console.control_owner.CommandSink",
    },
    "replay.follower": {
        "Follower": "replay.tracking_pass.TrackingPass",
        "Followed": "replay.tracking_pass.TrackedFrame",
        "Following": "replay.tracking_pass.TrackingOutput",
    },
    "replay.engine": {
        "Engine": "replay.measuring_pass.MeasuringPass",
    },
    "replay.tally": {
        "Tally": "replay.summary.Summary",
    },
    "replay.stages": {
        "Stage": "replay.tables.ResultTable",
        "TrackStage": "replay.tables.TrackTable",
        "RangeStage": "replay.tables.RangeTable",
        "MarkerStage": "replay.tables.MarkerTable",
        "TRANSFORMS": "pipeline.outputs.TRANSFORMS",
    },
    "replay.steps": {
        "Look": "replay.frame_results.FrameResult",
        "Step": "replay.frame_results.TargetResult",
        "Kind": "replay.frame_results.EventKind",
    },
    "nodes.settings": {
        "RigSettings": "pipeline.settings.RigSettings",
        "InputSettings": "pipeline.settings.InputSettings",
        "TrackerNodeSettings": "pipeline.settings.TrackerNodeSettings",
        "RangingNodeSettings": "pipeline.settings.RangingNodeSettings",
    },
}
"""For an old module, what it had under another name, or has given to a third module."""

_PREFIX = "uvms_vision."


class MovedModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        is_moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MODULES
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        old = placeholder.__name__.removeprefix(_PREFIX)
        module = import_module(_PREFIX + MODULES[old])
        for name, place in NAMES.get(old, {}).items():
            home, _, new_name = place.rpartition(".")
            setattr(module, name, getattr(import_module(_PREFIX + home), new_name))
        sys.modules[placeholder.__name__] = module


def install() -> None:
    """In front, so that a file which an upgrade has left behind is not found."""
    sys.meta_path.insert(0, MovedModules())
