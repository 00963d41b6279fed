"""What every node has in common, tried on one."""

import signal

import pytest

from uvms_vision.io.rigs.rig_file import shipped_rigs


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"rig": "BAD"}, "rig.yaml: housings.tube.radius: 150"),
        ({"rig": "paper_head", "max_relative_sigma": 7}, "max_relative_sigma: 7 is outside"),
    ],
)
def test_a_bad_start_is_one_line(ros, tmp_path, parameters, cause):
    bad = tmp_path / "rig.yaml"
    bad.write_text(shipped_rigs()["paper_head"].read_text().replace("radius: 0.15", "radius: 150"))
    parameters = {name: str(bad) if value == "BAD" else value for name, value in parameters.items()}
    assert ros.start("tracker", parameters).wait(60) == 2
    (line,) = ros.log("tracker").splitlines()
    assert cause in line


def test_parameters_are_described_and_checked_and_ctrl_c_is_clean(ros):
    from rcl_interfaces.srv import DescribeParameters, SetParameters
    from rclpy.parameter import Parameter

    def accepts(name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        return ros.call(SetParameters, "tracker/set_parameters", parameters=[change]).results[0].successful

    process = ros.start("tracker", {"rig": "paper_head", "approach.stand_off": 0.6})
    (described,) = ros.call(
        DescribeParameters, "tracker/describe_parameters", names=["max_relative_sigma"]
    ).descriptors
    assert ("withheld" in described.description, described.floating_point_range[0].to_value) == (True, 1.0)
    assert [accepts("max_relative_sigma", value) for value in (0.1, 1, 7.0, "much")] == [
        True,
        True,
        False,
        False,
    ]
    assert not accepts("rig", "dome_mono")
    assert "approach.stand_off: unknown" in ros.log("tracker")
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0


def test_a_refused_change_leaves_nothing_behind(ros):
    from rcl_interfaces.srv import SetParametersAtomically
    from rclpy.parameter import Parameter

    def accepts(**values):
        changes = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        service = "markers/set_parameters_atomically"
        return ros.call(SetParametersAtomically, service, parameters=changes).result.successful

    ros.start("markers", {"size": 0.08})
    assert not accepts(size=0.2, dictionary="DICT_OF_WORDS")
    assert accepts(size=0.1)
    assert not accepts(marker_set="no such file.yaml")
    assert accepts(dictionary="DICT_4X4_50")


@pytest.mark.usefixtures("rclpy")
def test_our_tf_is_the_type_that_tf2_listens_to():
    import json
    import os
    from pathlib import Path

    prefixes = os.environ["AMENT_PREFIX_PATH"].split(os.pathsep)
    described = [
        path for prefix in prefixes for path in Path(prefix).glob("share/tf2_msgs/msg/TFMessage.json")
    ]
    if os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("Humble's types have no hashes")
    hashes = {
        entry["type_name"]: entry["hash_string"]
        for entry in json.loads(described[0].read_text())["type_hashes"]
    }
    expected = "RIHS01_e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087"
    assert hashes["tf2_msgs/msg/TFMessage"] == expected
