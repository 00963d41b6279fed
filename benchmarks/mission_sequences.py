"""The invariants of docs/operating.md, under seeded sequences of orders, faults and restarts.

The real helm, relay, link, supervisor and bridge run on a made-up clock. Each direction of the tether fails
on its own. The checks go by what the pilot did and what was delivered, never by the supervisor's own account.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from random import Random

import numpy as np

from benchmarks.common import print_table
from benchmarks.lossy_link import Direction
from benchmarks.two_stations import TwoStations
from uvms_vision.console.control_owner import ControlOwner, Refuse
from uvms_vision.console.protocol import Order, Pulse
from uvms_vision.console.relay import Relay
from uvms_vision.console.settings import ConsoleSettings
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io import read_rig
from uvms_vision.mission.controls import ConsoleInput, Sticks
from uvms_vision.mission.joystick import Joystick
from uvms_vision.mission.operator_link import OperatorLink
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import STILL, Aim, Cause, Decision, Mode, Velocity
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.ranging import Measurement, RangeStatus

SEQUENCES = 10_000
RIG = read_rig("flat_stereo")
SETTINGS = MissionSettings().updated({"approach.ready_time": 0.2})
TICK, TICKS = 0.05, 160
_SOON = 0.26
"""Seconds in which a sound downlink must have done its work."""
_NEVER = -math.inf
_GAPS = (Cause.TARGET_LOST, Cause.NO_RANGE)
_LEAP = np.array([0.0, 1.0, 0.0])


class Sequence:
    """The helm's `Vehicle` and the relay's `Wire`. `run` raises AssertionError if an invariant breaks."""

    def __init__(self, seed: int) -> None:
        self.seen: Counter[str] = Counter()
        """How often each situation that an invariant is about came up."""
        self._rng = rng = Random(seed)
        self._now, self._deck_clock = 0.0, rng.choice([1e9, 1e9 + 7, 5e8])
        self._down, self._up = Direction(rng), Direction(rng)
        self._has_joystick = rng.random() < 0.3  # On board, and idle.
        self._has_gamepad, self._is_deadman_up = rng.random() < 0.3, False
        self._stations = TwoStations(rng, self.seen) if rng.random() < 0.3 else None
        self.is_autonomous = self._page_owes_stop = self._is_stick_heard = False
        self._eyes = _Eyes(rng)
        # Or nearly every sequence would be spent stopped, on a link that never settles.
        self._link_changes, self._pushes = rng.choice([0.02, 0.06]), rng.choice([0.005, 0.06])
        self._restraints = rng.choice([["take_back"], ["take_back", "stop"]])
        # What the pilot has done, and when.
        self._stick, self._pushed_at, self._is_held_through_cut = 0.0, _NEVER, False
        self._stop_at = self._wanted_back_at = self._pressed_at = math.inf
        self._page_stalled_until, self._page_queue = _NEVER, list[Callable[[], None]]()
        # What has reached the vehicle: when the latest of each was sent.
        self._delivered = dict.fromkeys(["stop", "clear_stop", "hand_over", "against autonomy"], _NEVER)
        self._commands: dict[Velocity, float] = {}
        self._heard_at = self._granted_at = _NEVER
        self._was_coasting = False
        self._is_latched, self._dead_until, self._busy_until = False, _NEVER, _NEVER
        self._start_supervisor()
        self._start_console()

    def run(self) -> Counter[str]:
        for tick in range(TICKS):
            self._now = tick * TICK
            if tick > 8:
                self._mishap()
                self._pilot()
            self._deck()
            if self._now >= max(self._dead_until, self._busy_until):
                self._on_board(tick)
        return self.seen

    # Events

    def _mishap(self) -> None:
        rng, now = self._rng, self._now
        draw = rng.random()
        if rng.random() < self._link_changes:
            kind = rng.choice(["sound", "sound", "sound", "slow", "lossy", "cut", "cut"])
            for direction in rng.choice([[self._down], [self._up], [self._down, self._up]]):
                direction.change(now, kind)
        if draw < 0.004:
            self._dead_until = now + rng.choice([0.1, 1.0])
            self._down.forget()
            self._start_supervisor()
        elif draw < 0.008:
            self._up.forget()
            self._start_console()
            self._stick, self._wanted_back_at = 0.0, math.inf
            self._resume()
        elif draw < 0.018:
            self._busy_until = max(self._busy_until, now + rng.choice([0.15, 0.25, 0.6]))
        elif draw < 0.023:
            self._page_stalled_until = now + rng.choice([0.2, 1.0])
        elif draw < 0.04:
            self._eyes.fail(now)
        elif draw < 0.045 or (draw < 0.15 and self._page_owes_stop and self._page_queue):
            self._reload()

    def _reload(self) -> None:
        """What the page had not yet got through is lost, but for the stop, which the browser stores."""
        self.seen["A page is reloaded with a stop unconfirmed"] += self._page_owes_stop
        self._page_queue[:] = [lambda: self._helm.leave(self), lambda: self._helm.join(self, self._now)]
        self._page_stalled_until = max(self._page_stalled_until, self._now + 0.2)
        self._is_deadman_up = self._has_gamepad  # It counts again only once it has been let go.
        self._stick *= self._has_gamepad
        self._resume()

    def _resume(self) -> None:
        """As the page does on a new socket."""
        if self._page_owes_stop:
            self._give("stop")

    def _pilot(self) -> None:
        rng = self._rng
        draw = rng.random()
        if self._stick and draw < 0.06:
            self._stick = 0.0
        elif not self._stick and draw < self._pushes:
            self._stick, self._pushed_at, self._is_held_through_cut = rng.uniform(0.2, 1), self._now, False
            self._is_deadman_up = self._has_gamepad and rng.random() < 0.5
        elif draw > 0.9:
            orders = ["hand_over"] * 6 + ["clear_stop"] * 3 + self._restraints
            self._give(name := rng.choice(orders))
            if name in ("hand_over", "clear_stop") and rng.random() < 0.15:
                self._give(rng.choice(self._restraints))  # A second thought, at once.

    def _give(self, name: str) -> None:
        order = Order(name, self._now)
        if name == "clear_stop" and self._page_owes_stop:
            return
        if name == "stop":
            self._page_owes_stop, self._pressed_at = True, self._now

        def arrive() -> None:
            with suppress(InputError):
                self._helm.order(self, order, self._now, lambda _: None)

        self._pulse()  # The page answers each state before it can give an order under that state's time.
        self._page_queue.append(arrive)

    def _pulse(self) -> None:
        is_touched = bool(self._stick) and self._is_deadman_up
        pulse = Pulse(self._now, (0.0 if is_touched else self._stick, 0.0, 0.0, 0.0, 0.0, 0.0), is_touched)
        self._page_queue.append(lambda: self._hear_pulse(pulse))

    def _start_console(self) -> None:
        self._relay = Relay(self, self._rng.getrandbits(63), 2.0, ConsoleSettings().max_delay)
        self._helm = ControlOwner(self, ConsoleSettings())
        self._helm.join(self, self._now)
        self._page_queue.clear()
        self._console_since, self._has_heard = self._now, False

    def _start_supervisor(self) -> None:
        self._supervisor = Supervisor(RIG, SETTINGS)
        self._link = OperatorLink(self._supervisor, Joystick(), max(self._now, self._dead_until))
        self._granted_at = _NEVER
        if self._is_latched:
            self._supervisor.stop(self._now)  # The stop file.

    # On deck

    def _deck(self) -> None:
        now = self._now
        self._up.deliver(now, can_resend=self._down.cut_since > now)
        self._pulse()
        while self._page_queue and now >= self._page_stalled_until:
            self._page_queue.pop(0)()
        self._relay.work(now)
        cut_for = now - max(
            self._down.cut_since, self._up.cut_since, self._pushed_at, self._page_stalled_until
        )
        self._is_held_through_cut |= bool(self._stick) and self._has_heard and cut_for > 0.5

    def _hear_pulse(self, pulse: Pulse) -> None:
        self._is_stick_heard = pulse.is_touched or any(pulse.deflections)
        if self._is_stick_heard:
            self._wanted_back_at = min(self._wanted_back_at, self._now)
        self._helm.pulse(self, pulse, self._now)

    def steer(self, sticks: Sticks) -> None:
        self._relay.steer(sticks, self._now)

    def halt(self) -> None:
        self._relay.halt(self._now)

    def order(self, order: Order, refuse: Refuse) -> None:
        if order.name in ("stop", "take_back"):
            self._wanted_back_at = min(self._wanted_back_at, self._now)
        if order.name == "stop":
            self._stop_at = min(self._stop_at, self._now)
        if order.name in ("hand_over", "clear_stop"):
            self.seen["An order meets a gamepad's stick off centre"] += (
                self._is_deadman_up and self._is_stick_heard
            )
        self._relay.order(order, refuse, self._now)

    # The wire

    def _send(self, channel: str, arrive: Callable[[float], None]) -> None:
        self._deck_clock += 1e-6
        sent = self._deck_clock + self._now
        if self._now >= self._dead_until:
            self._down.send(self._now, channel, lambda: arrive(sent))

    def send_heartbeat(self) -> None:
        def arrive(_: float) -> None:
            self._heard_at = self._now
            self._link.heartbeat(self._now)

        self._send("topic heartbeat", arrive)

    def send_drive(self, velocity: Velocity) -> None:
        def arrive(sent: float) -> None:
            self._heard_at = self._now
            self._note(Sticks(velocity), sent)
            self._link.twist("cmd_vel", Sticks(velocity), 1, sent, self._now)

        self._send("topic drive", arrive)

    def send_aim(self, aim: Aim) -> None:
        raise AssertionError(f"nobody aimed the head, yet it was sent {aim}")

    def send_input(self, said: ConsoleInput) -> None:
        said = replace(said, sticks=Sticks(said.sticks.velocity, said.sticks.aim))  # As the message has them.

        def arrive(sent: float) -> None:
            self._note(said.sticks, sent)
            for name in ("stop", "take_back"):
                if getattr(said, name):
                    self._note_order(name, sent)
            if said.sticks.are_moved or any(at > self._now - 0.36 for at in self._commands.values()):
                self._heard_at = self._now
            self._link.console(said, sent, self._now)

        self._send("topic input", arrive)

    def call(self, order: Order, on_answer: Callable[[str | None], None]) -> bool:
        name, relay = order.name, self._relay
        if self._now < self._dead_until:
            return False
        assert not (self._is_stick_heard and name in ("hand_over", "clear_stop")), "a stick was off centre"
        if name == "clear_stop":
            self._stop_at = math.inf
        if name == "hand_over":
            self._wanted_back_at = math.inf

        def arrive(sent: float) -> None:
            refusal = None
            self._note_order(name, sent)
            try:
                self._link.order(name, sent, self._now)
                if name == "hand_over":
                    self._granted_at = self._now
            except InputError as error:
                refusal = str(error)
                self.seen["An order comes after a later one that overrules it"] += "overrules" in refusal
            if relay is self._relay:
                self._up.send(self._now, f"answer {name}", lambda: on_answer(refusal))

        self._send(f"call {name}", arrive)
        return True

    def abandon(self, name: str) -> None:
        if self._rng.random() < 0.5:  # Or else it is already on its way.
            self._down.forget(f"call {name}")

    def _note(self, sticks: Sticks, sent: float) -> None:
        if sticks.are_moved:
            self._commands[sticks.velocity] = self._now
            self._note_order("take_back", sent)

    def _note_order(self, name: str, sent: float) -> None:
        for word in {"take_back": ["against autonomy"], "stop": ["stop", "against autonomy"]}.get(
            name, [name]
        ):
            self._delivered[word] = max(self._delivered[word], sent)

    # On board

    def _on_board(self, tick: int) -> None:
        now = self._now
        self._link.wake(now)
        self._down.deliver(now, can_resend=self._up.cut_since > now or self._rng.random() < 0.1)
        if self._has_joystick:
            self._link.joy([0.0] * 8, [0] * 11, 2e9 + now, now)
        if self._stations:
            state, has_pilot = self._stations.sense(now)
            self._supervisor.add_vehicle(state, now)
            if has_pilot:
                self._heard_at = now
                self._link.heartbeat(now)
        if self._eyes.has_attitude(now):
            self._supervisor.add_attitude(round((1 + now) * NANOSECONDS), (0.0, 0.0, 0.0, 1.0), now)
        if tick % 2 and (measurement := self._eyes.measure(now)):
            self._supervisor.add_range(measurement, now)
        decision = self._supervisor.decide(now)
        self._is_latched = decision.mode == Mode.STOPPED
        self._check_stop(decision)
        self._check_autonomy(decision)
        self._check_sticks(decision)
        if self._stations:
            self._stations.check(decision, self._granted_at, now)
        self._eyes.move(decision)
        self._up.send(now, "topic state", lambda: self._hear_state(decision))

    def _hear_state(self, decision: Decision) -> None:
        self._has_heard, self.is_autonomous = True, decision.mode.is_autonomous
        is_confirmed = decision.mode == Mode.STOPPED and not (self._relay.owes_stop or self._page_queue)
        self._page_owes_stop &= not is_confirmed
        self._relay.hear(decision.reason.cause, decision.operator_present, self._now)

    def _sound_for(self, since: float) -> float:
        """How long the way down has been sound and both ends up, whatever the way back does."""
        up_since = max(self._dead_until, self._busy_until, self._console_since)
        return self._now - max(since, self._down.sound_since, up_since)

    def _check_stop(self, decision: Decision) -> None:
        if self._delivered["stop"] > self._delivered["clear_stop"]:
            assert decision.mode == Mode.STOPPED, "a stop was undone by no later clear"
        if self._sound_for(self._stop_at) > _SOON:
            self.seen["A stop stands, with the way back cut"] += self._up.cut_since <= self._stop_at
            assert decision.mode == Mode.STOPPED, "a stop did not get through"
        if self._page_owes_stop and self._sound_for(max(self._page_stalled_until, self._pressed_at)) > _SOON:
            assert decision.mode == Mode.STOPPED, "a stop was lost with its page"
        if decision.mode == Mode.STOPPED:
            assert decision.velocity == STILL, "the vehicle moved while stopped"

    def _check_autonomy(self, decision: Decision) -> None:
        if not decision.mode.is_autonomous:
            self.seen["A gap outlasts coasting"] += self._was_coasting and decision.reason.cause in _GAPS
            self._granted_at, self._was_coasting = _NEVER, False
            return
        now, eyes = self._now, self._eyes
        self.seen["The vehicle flies by itself"] += 1
        assert self._granted_at > _NEVER, "autonomy began or resumed with no hand-over"
        assert self._delivered["hand_over"] > self._delivered["against autonomy"], "the last word was ignored"
        assert self._sound_for(self._wanted_back_at) <= _SOON, "a stick or a take-back did not get through"
        assert now - self._heard_at <= 0.36, "autonomy outlived its operator"
        assert now - eyes.heard_at <= 0.41, "autonomy outlived its cameras"
        assert now - eyes.good_at <= 0.56, "autonomy outlived its ranges"
        assert eyes.is_good or eyes.heard_at - eyes.good_at <= 0.45, "the vehicle coasted for too long"
        if eyes.attitude_at >= self._granted_at:
            assert eyes.heard_at - eyes.attitude_at <= 0.41, "autonomy outlived its attitude"
        is_coasting = decision.mode == Mode.COASTING
        assert is_coasting or (eyes.is_good and now - eyes.good_at <= 0.21), "the pilot was not told of a gap"
        self.seen["It coasts through a gap"] += self._was_coasting and not is_coasting
        self._was_coasting = is_coasting
        assert self._granted_at >= eyes.changed_at, "autonomy went on to another target"
        assert eyes.blind_travel <= 0.5, "the vehicle drove blind"
        assert math.hypot(*decision.velocity[:3]) <= 0.5 + 1e-9, "the vehicle went too fast"
        if decision.mode == Mode.READY:
            self.seen["It is ready"] += 1
            assert now - eyes.good_at <= 0.21, "ready on an old range"
            assert eyes.is_good, "ready on a bad range"

    def _check_sticks(self, decision: Decision) -> None:
        if decision.mode.is_autonomous or decision.mode == Mode.STOPPED:
            return
        if decision.velocity != STILL:
            assert self._now - self._commands.get(decision.velocity, _NEVER) <= 0.36, "nobody commands this"
        command = (
            ConsoleSettings().full.sticks((self._stick, 0, 0, 0, 0, 0)).velocity if self._stick else None
        )
        if command and self._is_deadman_up:
            return
        if command and self._is_held_through_cut:
            self.seen["A stick is held through a cut"] += 1
            assert decision.velocity != command, "a stick that was held through a cut drove"
        elif command and self._was_pushed_on_a_sound_link():
            self.seen["A stick drives, with the way back cut"] += self._up.cut_since < self._pushed_at - 0.4
            assert decision.velocity == command, "a stick did not drive"

    def _was_pushed_on_a_sound_link(self) -> bool:
        centred_for = self._sound_for(self._page_stalled_until) - (self._now - self._pushed_at)
        return centred_for > 0.5 and self._now - self._pushed_at > 0.1 and not self._relay.owes_stop


class _Eyes:
    """Ranges of a target on a vehicle that obeys at once, and every way in which they fail."""

    def __init__(self, rng: Random) -> None:
        self.heard_at = self.good_at = self.changed_at = self.attitude_at = _NEVER
        self._has_imu = rng.random() < 0.5
        self.is_good, self.blind_travel = False, 0.0
        self._rng, self._fault, self._until, self._target_id = rng, "", _NEVER, 1
        self._target = rng.choice([0.5, 4.0, 4.0]) * np.array([math.cos(0.65), 0.0, -math.sin(0.65)])
        self._leapt_at = math.inf

    def fail(self, now: float) -> None:
        if now >= self._until:
            self._fault = self._rng.choice(
                ["silent", "no match", "lost", "new box", "leap", "frozen", "no IMU"]
            )
            self._until = now + (3.0 if self._fault == "frozen" else self._rng.choice([0.1, 0.25, 1.0]))

    def has_attitude(self, now: float) -> bool:
        if self._has_imu and self._fault != "no IMU":
            self.attitude_at = now
        return self.attitude_at == now

    def move(self, decision: Decision) -> None:
        step = TICK * np.array(decision.velocity[:3])
        is_blind = self._fault == "frozen" and decision.mode.is_autonomous
        self.blind_travel = self.blind_travel + math.hypot(*step) if is_blind else 0.0
        if self._fault != "frozen" and decision.mode.is_autonomous:
            self._target = self._target - step

    def measure(self, now: float) -> Measurement | None:
        if now >= self._until:
            self._fault = ""
        fault, stamp_ns = self._fault, round((1 + now) * NANOSECONDS)
        if fault == "silent":
            return None
        self.heard_at, self.is_good = now, fault not in ("no match", "lost", "leap")
        if fault == "new box":
            self.changed_at, self._target_id = now, self._target_id + 1
        if fault in ("no match", "lost"):
            status = RangeStatus.NO_MATCH if fault == "no match" else RangeStatus.NOT_TRACKING
            return Measurement(stamp_ns, self._target_id, status, fault)
        self._leapt_at = min(self._leapt_at, now) if fault == "leap" else math.inf
        # Once it has been steady there, the pilot may hand over to it.
        if now - self._leapt_at > 0.25 and now - self.good_at > 0.55:
            self._target, self._fault, self.changed_at = self._target + _LEAP, "", self._leapt_at
            fault, self.is_good = "", True
        if self.is_good:
            self.good_at = now
        position = RIG.vehicle_from_rig[:3, :3].T @ (self._target + (fault == "leap") * _LEAP)
        fields = {"position": position, "range": math.hypot(*position), "range_sigma": 0.002}
        return Measurement(stamp_ns, self._target_id, RangeStatus.OK, "", **fields)


def main() -> None:
    seen: Counter[str] = Counter()
    broken = 0
    for seed in range(SEQUENCES):
        try:
            seen.update(name for name, count in Sequence(seed).run().items() if count)
        except AssertionError as error:
            broken += 1
            print(f"seed {seed}: {error}")
    rows = [*sorted(seen.items()), ("An invariant breaks", broken)]
    print_table(f"{SEQUENCES} sequences of {TICK * TICKS:g} s", ["In which", "Sequences"], rows)
