"""With one camera, a range is only as good as the stated width and the lens."""

from dataclasses import replace

import cv2
import pytest
from test_apparent_size import BOX, picture

from benchmarks.common import calibrated
from uvms_vision.errors import InputError
from uvms_vision.io import read_rig
from uvms_vision.io.rigs.rig_writer import write_rig
from uvms_vision.pipeline import Perception, PerceptionSettings
from uvms_vision.ranging import RangeStatus
from uvms_vision.ranging.sighting import Selection

IMAGE, HALF = picture(), (*BOX[:2], BOX[2] / 2, BOX[3])


def status(perception, stamp=None):
    return perception.update(IMAGE, stamp=stamp).measurement.status


def jump_back(perception):
    with pytest.raises(InputError, match="jumped back"):
        status(perception, 0.0)
    perception.select(HALF)


@pytest.mark.parametrize(
    "box_another",
    [
        lambda perception: perception.select(HALF),
        lambda perception: perception.select_at(Selection(HALF)),
        lambda perception: perception.select_at(Selection(HALF, stamp_ns=10_110_000_000)),
        lambda perception: (perception.release(), perception.select(HALF)),
        jump_back,
    ],
)
def test_a_width_is_for_one_target(box_another):
    perception = Perception(read_rig("dome_mono"), PerceptionSettings(target_size=0.2))
    assert status(perception, 10.0) == RangeStatus.NO_TARGET
    perception.release()
    perception.select(BOX)
    assert status(perception) == RangeStatus.OK
    with pytest.raises(InputError):
        perception.select_at(Selection((900, 900, 9, 9)))
    assert status(perception) == RangeStatus.OK
    box_another(perception)
    assert [status(perception) for _ in range(3)] == [RangeStatus.BEARING_ONLY] * 3
    perception.settings = replace(perception.settings, target_size=0.1)
    assert status(perception) == RangeStatus.OK


def test_a_nominal_lens_widens_the_deviation_and_stays_nominal_in_a_copy(tmp_path):
    write_rig(tmp_path / "rig.yaml", read_rig("bluerov2"))
    rig, shares = replace(read_rig(tmp_path / "rig.yaml"), tilt=None), []
    for one in (rig, calibrated(rig)):
        perception = Perception(one, PerceptionSettings(target_size=0.2))
        perception.select((430, 220, 100, 100))
        seen = perception.update(cv2.resize(IMAGE, (960, 540)))
        shares += [seen.range_sigma / seen.range, seen.measurement.covariance[2, 2] ** 0.5 / seen.range]
    assert min(shares[:2]) > 0.099 > 0.03 > max(shares[2:])
