"""A leap to something else is never flown to; the target's own motion always is."""

import math

import numpy as np
import pytest
from mission.point_flight import RIG, feed, ranged

from uvms_vision.mission.checks.jump_gate import JumpGate
from uvms_vision.mission.estimator import Prior
from uvms_vision.mission.settings import MissionSettings, RangeTrust
from uvms_vision.mission.state import Cause, Mode
from uvms_vision.mission.supervisor import Supervisor

HELD = np.array([0.0, 0.5 * math.sin(0.65), 0.5 * math.cos(0.65)])
FURTHER, ASIDE = HELD / 0.5, np.array([1.0, 0.0, 0.0])


def admitted(track, sigma=0.002):
    gate, run, verdicts = JumpGate(), [], []
    for time, position in track:
        seen = ranged(time, position, sigma=sigma)
        verdicts.append(not run or gate.admits(seen, run, None, RangeTrust()))
        run = [seen, *run] if verdicts[-1] else run
    return verdicts


@pytest.mark.parametrize("leap", [0.25 * FURTHER, -0.18 * FURTHER, 0.3 * ASIDE])
@pytest.mark.parametrize("rate", [10, 30])
@pytest.mark.parametrize("gap", [0, 0.1, 0.2, 0.35])
def test_a_leap_ends_autonomy_with_or_without_a_gap_before_it(leap, rate, gap):
    supervisor = Supervisor(RIG)
    for time in np.arange(0, 2.5, 1 / rate):
        supervisor.heartbeat(time)
        supervisor.add_joints(round(time * 1e9), RIG.head.names, [0.0] * 4, time)
        if not 1 < time < 1 + gap:
            decision = feed(supervisor, time, ranged(time, HELD + (time > 1) * leap))
            assert math.hypot(*decision.velocity) < 1e-6
        if time == 0.5:
            supervisor.hand_over(time)
    assert decision.reason.cause == Cause.NO_RANGE
    assert gap > 0.2 or "jumped" in decision.reason.text


def test_one_false_match_is_flown_across():
    track = [(index / 30, HELD + (index == 5) * FURTHER) for index in range(8)]
    assert admitted(track) == [True] * 5 + [False, True, True]


@pytest.mark.parametrize(
    ("period", "wait", "way", "most"),
    [
        (1 / 15, 1 / 15, FURTHER, 0.1),
        (1 / 15, 1 / 15, ASIDE, 0.1 + 2 / 15),
        (1 / 60, 1 / 60, FURTHER, 0.025),
        (1 / 60, 1 / 30, FURTHER, 0.05),
        (1 / 15, 4 / 15, FURTHER, 0.1 + 0.02),
        (0.3, 0.3, FURTHER, 0.15 + 0.02),
    ],
)
def test_it_allows_one_frames_travel_and_the_noise(period, wait, way, most):
    start = [(index * period, 4 * HELD) for index in range(-8, 1)]
    for share in (0.97, 1.03):
        step = share * (most + 5 * math.hypot(0.002, 0.002)) * way
        assert admitted([*start, (wait, 4 * HELD + step)])[-1] == (share < 1)


def test_waiting_does_not_admit_what_was_refused():
    track = [(index / 30, HELD + (index > 9) * 0.07 * FURTHER) for index in range(19)]
    assert admitted(track) == [True] * 10 + [False] * 9
    assert admitted([*track[:10], track[-1]])[-1]
    assert admitted([*track[:10], (10 / 30, 3 * HELD), track[-1]])[-1]


@pytest.mark.parametrize("goes_on", [True, False])
def test_a_fast_target_is_found_again_after_a_gap(goes_on):
    still = [(index / 30 - 2, 6 * HELD) for index in range(60)]
    track = [(time, 6 * HELD - 1.2 * time * FURTHER) for time in [*np.arange(15) / 30, 22 / 30]]
    assert all(admitted([*still, *track[:-1], (22 / 30, track[-1 if goes_on else -2][1])]))


@pytest.mark.parametrize(("sigma", "most"), [(0.01, 0.07), (0.2, 0.1 + 1 / 30)])
def test_it_lies_round_the_prior_unless_that_is_vaguer_than_the_run(sigma, most):
    run = [ranged(-index / 15, HELD, sigma=0) for index in range(8)]
    for share in (0.97, 1.03):
        seen = ranged(1 / 15, HELD + share * most * ASIDE, sigma=0)
        assert JumpGate().admits(seen, run, Prior(HELD, sigma, True), RangeTrust()) == (share < 1)


@pytest.mark.parametrize(("refused", "is_admitted"), [(-0.3 * FURTHER, True), (0.1 * ASIDE, False)])
def test_it_widens_behind_a_fish_but_not_towards_a_neighbour(refused, is_admitted):
    run, gate = [ranged(-index / 15, HELD, sigma=0) for index in range(8)], JumpGate()
    assert not gate.admits(ranged(1 / 15, HELD + refused), run, Prior(HELD, 0.003, True), RangeTrust())
    later = ranged(6 / 15, HELD + 0.08 * ASIDE)
    assert gate.admits(later, run, Prior(HELD, 0.02, True), RangeTrust()) == is_admitted


@pytest.mark.parametrize(("frames", "mode"), [(5, Mode.READY), (8, Mode.TRACKING)])
def test_something_that_passes_in_front_is_coasted_behind_and_never_flown_by(frames, mode):
    supervisor, modes = Supervisor(RIG), []
    for index in range(60 + frames):
        decision = feed(
            supervisor, index / 15, ranged(index / 15, HELD * (0.5 if 0 <= index - 50 < frames else 1))
        )
        assert math.hypot(*decision.velocity) < 1e-6
        modes.append(decision.mode)
        if index == 8:
            supervisor.hand_over(index / 15)
    assert (modes[49:55], modes[-1]) == ([Mode.READY, *[Mode.COASTING] * 5], mode)


def test_far_noisy_ranges_in_a_swell_pass():
    rng, times = np.random.default_rng(0), np.arange(0, 10, 1 / 30)
    nods = 0.12 * np.sin(2.5 * times)
    track = [(6 + 0.15 * rng.normal()) * np.array([0, math.sin(nod), math.cos(nod)]) for nod in nods]
    assert all(admitted(zip(times, track, strict=True), sigma=0.15))


def test_the_large_deviation_of_a_knocked_rig_does_not_open_the_gate():
    track = [(index / 30, 4 * HELD + (index == 5) * 0.5 * FURTHER) for index in range(6)]
    assert admitted(track, sigma=0.3) == [True] * 5 + [False]


@pytest.mark.parametrize(("period", "frames"), [(0.04, 8), (0.11, 3), (0.2, 2), (0.35, 1)])
def test_the_heading_is_the_mean_over_the_last_third_of_a_second(period, frames):
    """The target speeds up, so a mean over any other number of frames expects it somewhere else."""
    track = [(100 + period * index, 4 * HELD + 1e-3 * index**2 * FURTHER) for index in range(20)]
    (_, before), (time, last) = track[-1 - frames], track[-1]
    run, narrow = [ranged(*sample, sigma=0) for sample in track[::-1]], RangeTrust(max_rate=0.01, max_swing=0)
    expected = last + 0.5 * (last - before) / frames
    is_in = [
        JumpGate().admits(ranged(time + period / 2, expected + miss * FURTHER, sigma=0), run, None, narrow)
        for miss in np.linspace(-0.006, 0.006, 121)
    ]
    assert np.flatnonzero(is_in).mean() == pytest.approx(60, abs=1)


@pytest.mark.parametrize(("aside", "is_admitted"), [(0.14, True), (0.16, False)])
def test_the_gate_widens_halfway_to_what_it_has_refused_and_no_further(aside, is_admitted):
    gate, run, trust = JumpGate(), [ranged(0.0, (0, 0, 1))], MissionSettings().trust
    assert not gate.admits(ranged(0.1, (0, 0, 1.3)), run, Prior(run[0].position, 0.0, True), trust)
    assert (
        gate.admits(ranged(0.4, (0, 0, 1 + aside)), run, Prior(run[0].position, 0.05, True), trust)
        == is_admitted
    )
