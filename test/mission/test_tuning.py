"""From a bag of steps to a setting that holds the vehicle."""

from contextlib import closing

import numpy as np
import pytest
from mission.point_flight import PERIOD, RIG

from benchmarks.sea_dives import Sea, dive, score
from uvms_vision.cli.main import main
from uvms_vision.errors import InputError
from uvms_vision.io import create_bag
from uvms_vision.messages.mission import twist_fields
from uvms_vision.messages.target import header_fields, vector_fields
from uvms_vision.mission.settings import MissionSettings
from uvms_vision.mission.tuning import fit_steps
from uvms_vision.sim.bluerov import BlueRov
from uvms_vision.sim.vehicle import Vehicle


def steps(vehicle, late=0):
    """Ahead, rest, astern and rest, 2.5 m from the target. The vehicle hears each `late` frames on."""
    rng, times = np.random.default_rng(0), np.arange(0, 18, PERIOD)
    speeds, targets = 0.2 * np.array([0, 1, 0, -1, 0, 0])[(times // 3).astype(int)], []
    for time, speed in zip(times, np.roll(speeds, late), strict=True):
        pose = vehicle.world_from_vehicle(time)
        seen = (np.array([2.8, 0, -1]) - pose[:3, 3]) @ pose[:3, :3] - RIG.vehicle_from_mount[:3, 3]
        targets.append([1000 + time, *seen * (1 + 0.004 * rng.normal())])
        vehicle.command(np.array([speed, 0, 0, 0]))
        vehicle.advance(PERIOD)
    return np.column_stack([1000 + times, speeds, 0 * times, 0 * times]), np.array(targets)


def ideal():
    return Vehicle(np.zeros(3), 0.0, np.array([0.03, 0, 0]), 0.0, np.random.default_rng(0))


def test_a_known_lag_and_dead_time_are_found_from_a_bag(tmp_path, capsys):
    with closing(create_bag(tmp_path / "steps")) as bag:
        bag.add_topic("/rov/mission/state", "uvms_vision/msg/MissionState")
        bag.add_topic("/rov/target/range", "uvms_vision/msg/TargetRange")
        for command, target in zip(*steps(ideal(), late=6), strict=True):
            header = header_fields(stamp_ns := round(command[0] * 1e9))
            position = vector_fields(target[1:] @ RIG.vehicle_from_rig[:3, :3])
            twist = twist_fields((*command[1:], 0, 0, 0))
            bag.write("/rov/mission/state", stamp_ns, {"header": header, "command": twist})
            bag.write("/rov/target/range", stamp_ns, {"header": header, "status": 1, "position": position})
    command = ["tune", str(tmp_path / "steps"), "--rig", "paper_head"]
    assert main([*command, "--namespace", "/rov"]) == 0
    words = capsys.readouterr().out.split()
    dead_time, lag, gain, response = (float(words[index].rstrip(".")) for index in (2, 5, 8, -1))
    assert (dead_time, lag, gain) == pytest.approx((0.4, 0.5, 1.0), abs=0.08)
    assert response == pytest.approx(0.8, abs=0.15)
    assert main(command) == 2
    assert "has no topic '/mission/state'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "target", "words"),
    [
        ((1, -1, 1, 1), 1, "reversed"),
        ((1, 0, 1, 1), 1, "no step"),
        ((2, 1, 1, 1), 1, "only 0 ranges"),
        (1, np.nan, "needs both"),
    ],
)
def test_a_useless_recording_is_refused(command, target, words):
    commands, targets = steps(ideal())
    with pytest.raises(InputError, match=words):
        fit_steps(commands * command, targets * target)


def test_the_setting_calms_a_vehicle_that_answers_late():
    sea = Sea(start_range=1.0).with_vehicle(latency=0.7, surge=0.0)
    rov = BlueRov(np.zeros(3), 0.0, np.zeros(3), sea.drawn(3)[1], np.random.default_rng(0))
    tuned = MissionSettings().updated({"approach.response": fit_steps(*steps(rov)).response})
    assert not score(dive(sea, 3)).is_held
    assert score(dive(sea, 3, tuned)).is_held
