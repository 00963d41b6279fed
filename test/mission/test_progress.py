"""Autonomy ends when driving changes nothing, or gains nothing; and only then."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG, feed, ranged
from transforms3d.euler import euler2mat

from benchmarks.mission_blind import dive_in_current
from uvms_vision.imaging.frozen_picture import StillPicture
from uvms_vision.mission.checks.progress import _RECORD, BlindTravel, _driven, _moves, _turns
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.state import STILL, Cause, Mode
from uvms_vision.mission.supervisor import Supervisor
from uvms_vision.ranging.surface import Normal
from uvms_vision.sim.pilot import supervise
from uvms_vision.sim.vehicle import DRIVEN, Vehicle

LINE = np.array([0.0, math.sin(0.65), math.cos(0.65)])
"""From the rig through the place to hold."""


def watch(distance, seconds, still=None, sigma=0.002, settings=None, meanwhile=None, aside=lambda _: 0):
    """The target's range is a function of the time since the hand-over, whatever is commanded.

    Returns the last decision, its time, and how far the vehicle had been driven by each frame.
    """
    supervisor, travels = Supervisor(RIG, settings), [0.0]
    for index in range(-8, round(seconds / PERIOD)):
        time = index * PERIOD
        seen = ranged(time, distance(max(time, 0)) * LINE + aside(time), sigma=sigma)
        if still and index > 0:
            supervisor.add_still_picture(still(seen.stamp_ns))
        if meanwhile:
            meanwhile(supervisor, index)
        decision = feed(supervisor, time + 1, seen)
        if index == 0:
            supervisor.hand_over(time + 1)
        if index > 0:
            travels.append(travels[-1] + PERIOD * math.hypot(*decision.velocity[:3]))
            if not decision.mode.is_autonomous:
                assert decision.velocity == STILL
                break
    return decision, time, travels


def stamp(time):
    return ranged(time, LINE).stamp_ns


def freeze(at, noise=0.0, feigned=0.0, eye=None):
    """A vehicle that obeys, in still water. From `at`, the range changes only by `feigned` m/s and noise.

    Returns the reason, and how far the vehicle goes from then until it is at rest.
    """
    rng, supervisor = np.random.default_rng(0), Supervisor(RIG)
    vehicle, places = Vehicle(np.zeros(3), 0.0, np.zeros(3), 0.0, rng), []
    for time in np.arange(0, at + 8, PERIOD):
        places.append(vehicle.world_from_vehicle(time)[:3, 3])
        if time <= at:
            first, seen = len(places) - 1, 3 * LINE - places[-1] @ RIG.vehicle_from_rig[:3, :3]
        elif eye:
            supervisor.add_still_picture(StillPicture(stamp(time), eye, stamp(at)))
        spoilt = seen + LINE * (noise * rng.normal() - feigned * max(time - at, 0))
        decision = supervise(
            supervisor, ranged(time, spoilt, sigma=max(noise, 0.002)), RIG.joint_names, np.zeros(4)
        )
        vehicle.command(np.array(decision.velocity)[DRIVEN])
        vehicle.advance(PERIOD)
    return decision.reason, math.dist(places[first], places[-1])


@pytest.mark.parametrize("noise", [0.0, 0.002, 0.03])
@pytest.mark.parametrize("at", [0.3, 5.0])
def test_a_frozen_position_ends_an_approach_within_the_limit(at, noise):
    reason, travel = freeze(at, noise)
    assert (reason.cause, "the target has not moved" in reason.text) == (Cause.VIEW_FROZEN, True)
    assert 0.25 < travel < 0.45


@pytest.mark.parametrize("wakes", [True, False])
def test_a_view_that_has_been_still_too_briefly_to_tell_is_watched_from_a_hover(wakes):
    rng = np.random.default_rng(0)
    decision, _, travels = watch(lambda time: 3 + 0.002 * rng.normal() - 0.3 * wakes * max(time - 2, 0), 3)
    speeds = np.diff(travels) / PERIOD
    assert speeds[round(2 / PERIOD) - 1] < 0.02 < 0.4 < speeds.max()
    assert any(decision.velocity) == wakes


@pytest.mark.parametrize("error", [0.001, 0.01, -0.04])
def test_a_position_that_freezes_in_a_hold_ends_it_short_of_the_target(error):
    decision, _, travels = watch(lambda _: 0.5 + error, 30)
    assert decision.reason.cause == Cause.VIEW_FROZEN
    assert travels[-1] == pytest.approx((0.5 + error) / 3, abs=0.015)


def test_the_watch_lasts_through_a_long_hold():
    decision, time, _ = watch(lambda time: 0.5 + 0.03 * math.sin(1.5 * min(time, 32.5)), 40)
    assert (decision.reason.cause, 32.5 < time < 36) == (Cause.VIEW_FROZEN, True)
    assert decision.reason.text.endswith("driven 0.16 m; is the picture frozen, or the vehicle held back?")


def test_a_target_that_moves_only_sideways_is_not_frozen():
    def aside(time):
        return np.array([0.03 * math.sin(3 * time), 0, 0])

    assert watch(lambda _: 3.0, 4, aside=aside)[0].mode.is_autonomous


def test_a_current_that_was_learnt_long_ago_is_no_blind_travel():
    """In still water, an error too small to see teaches the controller the last of a current."""
    assert watch(lambda time: 0.5 + 0.0015 * (8 < time < 14), 37, still=always_still)[0].mode.is_autonomous


def always_still(now):
    return StillPicture(now, "left", 0)


def test_a_tracker_that_creeps_on_one_picture_is_still_frozen():
    assert watch(lambda time: 3 - 0.001 * time, 3)[0].reason.cause == Cause.VIEW_FROZEN
    assert watch(lambda time: 3 - 0.008 * time, 4)[0].mode.is_autonomous


@pytest.mark.parametrize(("count", "turns"), [(7, 0.1), (14, 0.3), (200, 9.0)])
def test_motion_is_told_from_noise_as_the_textbook_tests_tell_it(count, turns):
    rng, times, verdicts = np.random.default_rng(count), np.linspace(20, 21, count), []
    for size in np.linspace(0, 0.2 / turns**0.5 / count**0.25, 80):
        ranges = 3 + 0.01 * rng.normal(size=count) + size * np.sin(2 * np.pi * turns * (times - 20.4))
        residuals = ranges - np.polyval(np.polyfit(times - 20, ranges, 2), times - 20)
        fisher = (ranges.var() / residuals.var() - 1) * (count - 3) / 2
        von_neumann = np.sum(np.diff(ranges) ** 2) / (count * ranges.var())
        verdicts.append(fisher > 10 or 2 / von_neumann > 1 + 5 / math.sqrt(count))
        assert _moves(times, np.outer(ranges, LINE), 0.001) == verdicts[-1]
    assert 5 < sum(verdicts) < 75


def test_a_slow_change_of_bearing_shows_through_the_noise_of_the_range():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 14)
    rays = LINE + np.outer(0.004 * times, (1, 0, 0))
    assert _moves(times, rays * (3 + 0.05 * rng.normal(size=(14, 1))), 0.002)


def test_a_still_picture_ends_it_although_the_turning_head_feigns_an_approach():
    reason, travel = freeze(5.0, feigned=0.3, eye="right")
    assert (reason.cause, "the right picture is frozen" in reason.text) == (Cause.VIEW_FROZEN, True)
    assert 0.3 < travel < 0.45


@pytest.mark.parametrize(
    "still",
    [lambda now: StillPicture(now, "left", now - 6 * 10**8), lambda _: StillPicture(stamp(1.5), "left", 0)],
    ids=["briefly", "no longer"],
)
def test_a_picture_that_is_still_for_less_does_not(still):
    assert watch(lambda time: 3 - 0.3 * time, 6, still)[0].mode.is_autonomous


def test_each_hand_over_starts_afresh():
    def again(supervisor, index):
        if index and index % 20 == 0:
            supervisor.take_back(1 + (index - 1) * PERIOD)
            supervisor.hand_over(1 + (index - 1) * PERIOD)

    assert watch(lambda time: 2 + 0.1 * time, 10, meanwhile=again)[0].mode.is_autonomous


@pytest.mark.parametrize(("start", "sigma", "setback"), [(2, 0.002, 0.35), (5, 0.1, 0.5), (2, 0.3, 0.35)])
def test_lost_ground_ends_it(start, sigma, setback):
    """Noise widens the limit. The large deviation of a knocked rig is no noise."""
    decision, time, _ = watch(lambda time: start + 0.2 * abs(time - 2), 9, sigma=sigma)
    assert (decision.reason.cause, "of ground" in decision.reason.text) == (Cause.NO_PROGRESS, True)
    assert "current too strong" in decision.reason.text
    assert 0.2 * (time - 2) == pytest.approx(setback + 0.1, abs=0.03)


def surge(time):
    return 0.02 * math.sin(3 * time)


@pytest.mark.parametrize(
    ("distance", "ends_at"),
    [
        (lambda time: 3 - 0.01 * time + surge(time), 8),
        (lambda time: 3 - 0.02 * time + surge(time), None),
        (lambda time: 3 - 0.25 * min(time, 4) + surge(time), 12),
        (lambda time: 0.75 + surge(time), 8),
        (lambda time: 0.6 + surge(time), 18),  # The command takes some 10 s to reach full speed.
        (lambda time: 0.5 + surge(time), None),
        (lambda time: 0.525 + surge(time), None),
        (lambda time: 0.5 + 0.15 * math.sin(1.5 * time), None),
    ],
)
def test_the_vehicle_must_make_headway_until_it_is_there(distance, ends_at):
    decision, time, _ = watch(distance, 25)
    if ends_at:
        assert (decision.reason.cause, "no headway" in decision.reason.text) == (Cause.NO_PROGRESS, True)
        assert time == pytest.approx(ends_at, abs=0.7)
    else:
        assert decision.mode.is_autonomous


def test_a_new_stand_off_is_no_setback():
    def move(supervisor, index):
        if index == 15:
            supervisor.settings = MissionSettings().updated({"approach.stand_off": 1.5})

    assert watch(lambda time: 0.5 + 0.2 * max(time - 1, 0), 4, meanwhile=move)[0].mode.is_autonomous


@pytest.mark.parametrize("current", [0.55, 0.7])
def test_a_current_that_cannot_be_beaten_ends_the_dive_within_half_a_metre(current):
    decisions, truths = zip(*dive_in_current(current, seed=1), strict=True)
    ranges = np.linalg.norm(truths, axis=1)
    assert decisions[-1].reason.cause == Cause.NO_PROGRESS
    assert ranges[-1] - ranges.min() < 0.5


@pytest.mark.parametrize(("sway", "height", "noise"), [(1, 1.9, 0.002), (0, 0.3, 0.01)])
def test_one_that_can_does_not(sway, height, noise):
    *_, (decision, _) = dive_in_current(0.2, 0, sway, height, noise)
    assert decision.mode in (Mode.HOLD, Mode.READY)


def test_range_and_bearing_are_each_judged_against_their_own_noise():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 200)
    rays, ranges = LINE + 0.001 * rng.normal(size=(200, 3)), 3 + 0.05 * rng.normal(size=(200, 1))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    assert not _moves(times, rays * ranges, 0.002)
    assert _moves(times, (rays + np.outer(0.004 * np.sin(60 * times), (1, 0, 0))) * ranges, 0.002)


@pytest.mark.parametrize(("turn", "count", "turns"), [(0.07, 6, True), (0.05, 6, False), (0.3, 5, False)])
def test_a_normal_that_turns_is_a_view_that_changes(turn, count, turns):
    """`turn` is over the whole time, so that the two halves differ by half of it."""
    angles = turn / 2 * (np.arange(count) >= count / 2)
    normals = np.column_stack([np.sin(angles), 0 * angles, -np.cos(angles)])
    normals[0] = 1, 0, 0  # One wrong normal decides nothing.
    assert _turns(np.vstack([normals, np.full((2, 3), np.nan)])) == turns


def test_only_what_is_commanded_beyond_the_current_counts_as_driven():
    log = np.zeros(2, _RECORD)
    log["time"], log["commanded"][:, 0], log["current"][:, 0] = (100, 102), (5.0, 5.7), (0.2, 9.0)
    assert _driven(log, log[-1:])[:, 0] == pytest.approx((0.3, 0))


def recorded(pitch_rate=0.0, normal_rate=None, command=0.0, feed_forward=0.0, seconds=3.0):
    """Blind travel after so long with the target in one place, on a vehicle that lies pitched."""
    travel, verdicts = BlindTravel(), []
    for time in np.arange(0, seconds, PERIOD):
        seen = ranged(time, 3 * LINE)
        if normal_rate is not None:
            seen = replace(
                seen, normal=Normal(seen.stamp_ns, euler2mat(0, normal_rate * time, 0)[:, 2], 0.01)
            )
        state = SimpleNamespace(
            linear=np.array([command, 0, 0]),
            heading=1.0,
            level_from_vehicle=euler2mat(0, 0.2 + pitch_rate * time, 0),
            estimate=lambda: SimpleNamespace(feed_forward=np.array([feed_forward, 0, 0])),
        )
        verdicts.append(travel.check(seen, state, (), MissionSettings()))
    return travel, any(verdict.fault for verdict in verdicts)


@pytest.mark.parametrize(
    ("motion", "has_moved"),
    [({}, False), ({"pitch_rate": 0.01}, True), ({"command": 0.003}, False), ({"command": 0.004}, True)],
)
def test_what_a_live_picture_would_show(motion, has_moved):
    travel, _ = recorded(**motion)
    assert (travel.has_moved(stamp(0)), travel.has_moved(stamp(9))) == (has_moved, False)


@pytest.mark.parametrize(
    ("motion", "is_blind"),
    [
        ({"command": 0.3, "normal_rate": 0.0}, True),
        ({"command": 0.3, "normal_rate": 0.2}, False),
        ({"command": 0.1, "feed_forward": 0.1, "seconds": 12}, False),
        ({"command": 0.5, "feed_forward": 0.5, "normal_rate": 0.0, "seconds": 12}, True),
    ],
)
def test_going_round_a_target_or_stemming_a_current_is_no_blind_travel_but_top_speed_is(motion, is_blind):
    assert recorded(**motion)[1] == is_blind


@pytest.mark.parametrize(("seconds", "current"), [(1.05, 0.25), (8.0, 0.4)])
def test_the_current_is_learnt_slowly_and_never_as_all_of_the_top_speed(seconds, current):
    travel, _ = recorded(feed_forward=0.5, seconds=seconds)
    assert travel._log["current"][-1, 0] == pytest.approx(current, abs=0.01)
