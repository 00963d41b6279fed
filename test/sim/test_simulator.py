import numpy as np
import pytest

from uvms_vision.io import read_rig
from uvms_vision.sim.lockstep import Lockstep
from uvms_vision.sim.servos import Servos
from uvms_vision.sim.simulator import SimSettings, Simulator
from uvms_vision.sim.world.reef import grow_reef

RIG = read_rig("paper_head")


def images(seed, frozen_steps=0):
    simulator = Simulator(read_rig("dome_mono"), SimSettings(seed=seed))
    for _ in range(frozen_steps):
        simulator.step(frozen=True)
    return simulator.step().frames["left"].image


def test_the_seed_decides_the_picture_however_long_the_start_takes():
    first = images(2)
    np.testing.assert_array_equal(first, images(2, frozen_steps=2))
    assert np.abs(first.astype(int) - images(3)).mean() > 3


def test_water_takes_the_red_first():
    blue, green, red = images(2).mean(axis=(0, 1))
    assert red < 0.8 * min(blue, green)


def test_the_vehicle_obeys_its_command():
    ranges = []
    for speed in (0.0, 0.3):
        simulator = Simulator(read_rig("dome_mono"), SimSettings(seed=2, rate=4))
        for _ in range(8):
            simulator.vehicle.command(np.array([speed, 0, 0, 0]))
            simulator.step()
        ranges.append(np.linalg.norm(simulator.truth))
    assert 0.25 < ranges[0] - ranges[1] < 0.6


def test_servos_lag_keep_their_limits_and_count_in_steps():
    head = RIG.head
    servos = Servos(head, np.zeros(4), 0.1, np.random.default_rng(0))
    servos.command(np.array([0.05, 9.0, -9.0, 0.0]))
    readings, errors = [], []
    for step in range(300):
        servos.advance(0.01)
        readings.append(servos.read())
        errors.append(readings[-1] - servos.positions)
        if step == 9:
            assert servos.positions[:3] == pytest.approx([0.05 * (1 - 1 / np.e), 0.046, -0.15])
    assert servos.positions == pytest.approx([0.05, 0.19, -0.52, 0.0], abs=1e-5)
    assert np.diff(np.unique(np.array(readings)[:, 0])).min() == pytest.approx(2 * np.pi / 4096, rel=0.01)
    assert (np.abs(errors) <= head.vector("sigma") * 3**0.5 + 1e-12).all()


def test_lockstep_waits_for_each_follower_but_not_for_ever():
    lockstep = Lockstep(["range"], period=0.1, patience=5.0)
    for stamp in (1, 2, 3):
        assert lockstep.is_starting
        lockstep.sent(stamp, 0.0)
        lockstep.answered("range", stamp)
    assert lockstep.delay(0.0) == 0.1
    lockstep.sent(4, 0.0)
    assert lockstep.delay(1.0) == 4.0
    lockstep.sent(5, 5.0)
    assert (lockstep.missing, lockstep.delay(5.0)) == (["range"], pytest.approx(0.1))
    lockstep.answered("range", 5)
    assert not lockstep.missing


def test_a_fish_hides_the_target_only_as_it_passes():
    settings = SimSettings(seed=2, rate=2.0, start_range=1.0)
    clear, crowded = (
        Simulator(read_rig("dome_mono"), settings.updated({"fish.every": every})) for every in (0.0, 1.0)
    )
    changed = []
    for _ in range(3):
        one, other = (simulator.step().frames["left"].image for simulator in (clear, crowded))
        x, y, width, height = map(round, clear.starfish_box())
        changed.append((one != other).any(axis=2)[y : y + height, x : x + width].mean())
    assert changed[0] == changed[2] == 0
    assert changed[1] > 0.8


def test_a_gliding_starfish_takes_its_mound_and_the_truth_along():
    reef = grow_reef(2)
    moved, places = reef.with_target_at(np.array([0.5, 0.0])), np.array([[0.0, 0.0], [0.5, 0.0]])
    sunk, risen = (moved.on_seabed(places) - reef.on_seabed(places))[:, 2]
    assert risen == pytest.approx(-sunk, rel=0.02)
    assert risen > 0.01
    simulator = Simulator(read_rig("dome_mono"), SimSettings(seed=2, rate=1.0, target_speed=0.1))
    targets = [simulator.step() and simulator.world[1] for _ in range(2)]
    assert np.linalg.norm((targets[1] - targets[0])[:2]) == pytest.approx(0.1)
