"""Random events in random order. An independent account of who has authority judges every command."""

import math
from contextlib import suppress

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from mission.point_flight import PERIOD, RIG, ranged

from uvms_vision.errors import InputError
from uvms_vision.mission.controls import Sticks
from uvms_vision.mission.state import NO_AIM, STILL, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.ranging import RangeStatus

TIMEOUT = 0.4 + 1e-9
SPEEDS = st.sampled_from([0.0, 0.0, 0.2, -0.5, math.nan, math.inf])
INPUTS = ("operator", "range", "joints")


class Authority(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.supervisor, self.now, self.target_id = Supervisor(RIG), 0.0, 1
        self.heard = dict.fromkeys(INPUTS, -math.inf)
        self.sticks, self.ranged_at = {}, -math.inf
        self.is_granted = self.is_stopped = False

    @initialize(is_flying=st.booleans())
    def start(self, is_flying):
        if is_flying:
            self.fly()
            assert any(self.supervisor.decide(self.now).velocity)

    @rule()
    def fly(self):
        """Random events alone would seldom earn a hand-over."""
        self.frames(8, ())
        self.hand_over()
        self.frames(2, ())

    @rule(seconds=st.sampled_from([0.001, 0.1, 0.39, 0.41, 5.0]))
    def wait(self, seconds):
        self.now += seconds
        self.is_granted &= all(self.now - at <= TIMEOUT for at in self.heard.values())

    @rule(count=st.integers(1, 9), without=st.sets(st.sampled_from(INPUTS), max_size=1))
    def frames(self, count, without):
        for _ in range(count):
            self.wait(PERIOD)
            self.heard.update({name: self.now for name in INPUTS if name not in without})
            if "operator" not in without:
                self.supervisor.heartbeat(self.now)
            positions = [math.nan if "joints" in without else 0.0, 0.0, 0.0, 0.0]
            self.supervisor.add_joints(round(self.now * 1e9), RIG.head.names, positions, self.now)
            if "range" not in without:
                self.ranged_at = self.now
                self.supervisor.add_range(ranged(self.now, (0.3, 1, 2), self.target_id), self.now)
            self.no_motion_without_authority()

    @rule(status=st.sampled_from([status for status in RangeStatus if status != RangeStatus.OK]))
    def bad_frame(self, status):
        self.wait(PERIOD)
        self.heard["range"] = self.now
        self.supervisor.add_range(
            ranged(self.now, (0, 0, 1), self.target_id).without_range(status, "bad"), self.now
        )
        self.is_granted &= status != RangeStatus.NO_TARGET

    @rule()
    def new_target(self):
        self.target_id += 1
        self.is_granted = False
        self.frames(1, ())

    @rule(device=st.sampled_from(["twist", "joy"]), forward=SPEEDS, tilt=SPEEDS)
    def move(self, device, forward, tilt):
        with suppress(InputError):
            sticks = Sticks((forward, *STILL[1:]), (tilt, 0.0))
            self.supervisor.move(device, sticks, self.now)
            self.sticks[device], self.heard["operator"] = (sticks, self.now), self.now
            self.is_granted &= not (forward or tilt)

    @rule()
    def hand_over(self):
        with suppress(InputError):
            self.supervisor.hand_over(self.now)
            assert not self.is_stopped
            assert all(self.now - at <= TIMEOUT for at in self.heard.values())
            self.is_granted = True

    @rule()
    def take_back(self):
        self.supervisor.take_back(self.now)
        self.is_granted = False

    @rule()
    def stop(self):
        self.supervisor.stop(self.now)
        self.is_granted, self.is_stopped = False, True

    @rule()
    def clear_stop(self):
        with suppress(InputError):
            self.supervisor.clear_stop(self.now)
            self.is_stopped = False

    @rule()
    def look(self):
        """Not an invariant: asking runs the watchdogs, which would hide an event that forgets them."""
        self.no_motion_without_authority()

    def teardown(self):
        self.no_motion_without_authority()

    def no_motion_without_authority(self):
        decision = self.supervisor.decide(self.now)
        live = [
            sticks for sticks, at in self.sticks.values() if self.now - at <= TIMEOUT and not self.is_stopped
        ]
        assert (decision.mode == Mode.STOPPED) == self.is_stopped
        assert decision.aim in [NO_AIM, *(sticks.aim for sticks in live)]
        if decision.mode.is_autonomous:
            assert self.is_granted
            assert self.now - self.ranged_at <= 0.45 + TIMEOUT
            assert self.now - self.ranged_at <= TIMEOUT or decision.mode == Mode.COASTING
            assert math.hypot(*decision.velocity[:3]) <= 0.5 + 1e-9
        else:
            assert decision.velocity in [STILL, *(sticks.velocity for sticks in live)]


TestAuthority = Authority.TestCase
TestAuthority.settings = settings(
    max_examples=200,
    stateful_step_count=30,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
