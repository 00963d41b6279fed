"""The vehicle's nodes in front of a still scene, with cameras and joints that a test can make fail."""

import time
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import cycle
from threading import Event, Thread

import numpy as np
from replay.dives import small_rig, write_rig

from tools.page import Page
from tools.processes import free_port
from uvms_vision.messages.target import box_fields, header_fields, joint_state_fields, nanoseconds
from uvms_vision.mission.state import Mode
from uvms_vision.sim.dive import fly
from uvms_vision.sim.simulator import SimSettings

NODES = ("tracker", "head", "supervisor", "console")
PERIOD_NS = 10**8
SLOW_WATCHDOGS = {
    **{f"timeout.{name}": 1.5 for name in ("operator", "range", "joints")},
    "trust.max_age": 2.0,
    "trust.max_gap": 1.5,
    "max_delay": 5.0,
}
"""They still bite, but not for a busy machine."""
STILL_SCENE = {"progress.max_blind_travel": 100.0, "progress.patience": 3600.0}
"""For a vehicle that is driven, but never moves."""
_APPROACHES = {
    Mode.APPROACH: {"stand_off": 2.0},
    Mode.HOLD: {"stand_off": 0.9, "ready_time": 600.0},
    Mode.READY: {"stand_off": 0.9, "ready_time": 0.1},
}


@cache
def scene():
    """The head at rest on the starfish, 0.9 m away."""
    settings = SimSettings(rate=10.0, start_range=0.9, sway=0.0)
    *_, last = fly(small_rig(), settings, seconds=3.0, distance=0.9)
    return last


def alive(image, light):
    """Light flickers in one corner, far from the target. A picture that never changes is a frozen one."""
    image, corner = image.copy(), image[:12, :12].astype(int)
    image[:12, :12] = (corner + light).clip(0, 255)
    return image


@dataclass(frozen=True)
class Sample:
    """From `left`, `right` or `joints`."""

    source: str
    stamp_ns: int
    data: np.ndarray
    names: tuple = ()
    is_cut_short: bool = False


class Tank:
    def __init__(self, ros, nodes=NODES):
        from diagnostic_msgs.msg import DiagnosticArray
        from geometry_msgs.msg import Twist
        from sensor_msgs.msg import Image, JointState

        from uvms_vision import msg

        self.ros, self.fault, self._selected_ns = ros, None, 0
        files = {"rig": str(write_rig(ros.folder / "rig.yaml")), "stop_file": str(ros.folder / "stop")}
        self._parameters = {**files, **SLOW_WATCHDOGS, **STILL_SCENE, "port": free_port()}
        self.processes = {}
        for name in nodes:
            self.start(name)
        self.page = Page(self._parameters["port"])
        self.commands, self.states = (
            ros.collect(Twist, "cmd_vel"),
            ros.collect(msg.MissionState, "mission/state"),
        )
        self.tracks, self.ranges = (
            ros.collect(msg.TargetTrack, "target/track"),
            ros.collect(msg.TargetRange, "target/range"),
        )
        self._diagnostics = ros.collect(DiagnosticArray, "/diagnostics")
        self._send = {eye: ros.sender(Image, f"{eye}/image_raw", 2) for eye in ("left", "right")}
        self._send["joints"] = ros.sender(JointState, "joint_states")
        self._is_drained = Event()
        self._sensors = Thread(target=self._sense, args=[scene()], daemon=True)
        self._sensors.start()

    def close(self):
        self._is_drained.set()
        self._sensors.join()
        self.page.is_closed = True

    def start(self, name):
        self.processes[name] = self.ros.start(name, self._parameters, ["--log-level", "error"])

    @contextmanager
    def failing(self, fault):
        """`fault` takes each period's samples, and returns those to send."""
        self.fault = fault
        try:
            yield
        finally:
            self.fault = None

    def says(self, node, text):
        """Wait until it does so on /diagnostics."""
        self._diagnostics.clear()

        def said():
            statuses = (status for array in self._diagnostics for status in array.status)
            ours = (status for status in statuses if status.name == f"{self.ros.namespace}/{node}")
            return next((status for status in ours if text in status.message), None)

        return self.ros.until(said)

    def next_states(self, count):
        now_ns = time.time_ns()
        self.ros.until(
            lambda: len(self.states) >= count and nanoseconds(self.states[-count].header.stamp) > now_ns
        )
        return self.states[-count:]

    def stops(self):
        """Wait for zero, and return the state that gives the cause."""
        self.ros.until(lambda: not self.next_states(1)[-1].autonomous)
        self.ros.until(lambda: self.commands[-1] == type(self.commands[-1])())
        return self.states[-1]

    def stays_stopped(self):
        self.commands.clear()
        assert not any(state.autonomous for state in self.next_states(10))
        assert all(command == type(command)() for command in self.commands)

    def order(self, name, insists=False):
        from std_srvs.srv import Trigger

        return self.ros.call(Trigger, f"mission/{name}", insists=insists)

    def reach(self, mode):
        """As a pilot would, from wherever the last test left off."""
        self.order("take_back", insists=True)
        self.order("clear_stop", insists=True)
        self.ros.until(lambda: self._try_for(mode))

    def _try_for(self, mode):
        from uvms_vision.srv import ReleaseTarget, SelectTarget

        state = self.next_states(3)[-1]
        if state.mode == mode and state.operator_present:
            return mode != Mode.APPROACH or self.commands[-1].linear.x < 0
        # Or its first range would come after the hand-over, and end it.
        is_new_target = nanoseconds(state.range_stamp) > self._selected_ns
        if mode == Mode.TELEOPERATION:
            self.ros.call(ReleaseTarget, "target/release", insists=True)
        elif state.mode == Mode.TELEOPERATION:
            box = box_fields(scene().sighting.lead.box)
            self.ros.call(SelectTarget, "target/select", insists=True, box=box)
            self._selected_ns = time.time_ns()
        elif mode == Mode.STOPPED:
            self.order("stop", insists=True)
        elif mode.is_autonomous and is_new_target and not state.hand_over_refusal:
            approach = {"tolerance": 0.2, "bearing_tolerance": 1.0, **_APPROACHES[mode]}
            self.set({f"approach.{name}": value for name, value in approach.items()})
            self.order("hand_over", insists=True)
        return False

    def set(self, values):
        from rcl_interfaces.srv import SetParametersAtomically

        changes = [
            {"name": name, "value": {"type": 3, "double_value": value}} for name, value in values.items()
        ]
        answer = self.ros.call(
            SetParametersAtomically, "supervisor/set_parameters_atomically", insists=True, parameters=changes
        )
        assert answer.result.successful, answer.result.reason

    def _sense(self, step):
        from uvms_vision.nodes.support.message_builder import image_message

        names, positions = small_rig().joint_names, step.capture.joints["left"]
        flicker = cycle(range(-20, 21, 10))
        while not self._is_drained.wait(PERIOD_NS / 1e9):
            now_ns, light = time.time_ns(), next(flicker)
            samples = [
                *(
                    Sample(eye, now_ns - 10**7, alive(frame.image, light))
                    for eye, frame in step.capture.frames.items()
                ),
                *(
                    Sample("joints", now_ns - age * PERIOD_NS // 5, positions, names)
                    for age in range(4, -1, -1)
                ),
            ]
            for one in (self.fault or list)(samples):
                if one.source == "joints":
                    message = joint_state_fields(one.stamp_ns, one.names, one.data)
                else:
                    message = image_message(one.data, header_fields(one.stamp_ns, one.source))
                    message.data = message.data[: len(message.data) // (1 + one.is_cut_short)]
                self._send[one.source](message)


def changing(sources, **changes):
    """A fault that passes these fields of these sources' samples through functions."""

    def changed(one):
        return replace(one, **{name: change(getattr(one, name)) for name, change in changes.items()})

    return lambda samples: [changed(one) if one.source in sources.split() else one for one in samples]


def freezing(sources):
    first = {}

    def frozen(one):
        return replace(one, data=first.setdefault(one.source, one.data))

    return lambda samples: [frozen(one) if one.source in sources.split() else one for one in samples]


def silencing(sources):
    return lambda samples: [one for one in samples if one.source not in sources.split()]
