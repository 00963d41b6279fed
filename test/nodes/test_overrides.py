"""Launch arguments and QoS overrides, as real nodes take them."""

import pytest


def parameter_file(ros, section, values):
    path = ros.folder / f"{len(list(ros.folder.glob('*.yaml')))}.yaml"
    path.write_text(f"{section}:\n  ros__parameters: {values}\n")
    return ["--params-file", str(path)]


@pytest.mark.parametrize(("argument", "expected"), [("none", "none"), ("", "trajectory")])
@pytest.mark.slow
def test_a_launch_argument_beats_the_file_only_if_it_is_given(ros, argument, expected):
    from rcl_interfaces.srv import GetParameters

    # As launch_ros orders them: set_parameter, the user's file, and the node's own values.
    arguments = ["-p", "launch.rig:=paper_head", "-p", "launch.use_sim_time:=true"]
    users = {"head_command": "trajectory", "rig": "dome_mono", "use_sim_time": False}
    arguments += parameter_file(ros, "/**/head", users)
    arguments += parameter_file(ros, "/**", {"launch.head_command": argument})
    ros.start("head", arguments=arguments)
    command, rig, time = ros.call(GetParameters, "head/get_parameters", names=list(users)).values
    assert (command.string_value, rig.string_value, time.bool_value) == (expected, "paper_head", True)
    ros.until(lambda: ros.node.count_publishers(f"{ros.namespace}/head/state"))
    assert ros.node.count_publishers(f"{ros.namespace}/head/commands") == (expected != "none")
    assert "WARN" not in ros.log("head")


def test_an_input_and_an_output_can_be_overridden_and_a_stray_override_is_named(ros):
    def override(topic, rest):
        return f"qos_overrides.{ros.namespace}/{topic}.{rest}"

    overrides = {
        override("target/track", "subscription.durability"): "transient_local",
        override("target/range", "publisher.durability"): "transient_local",
        override("target/trak", "subscription.depth"): 3,
    }
    ros.start("ranging", {"rig": "paper_head"}, parameter_file(ros, "/**", overrides))
    (reader,) = ros.until(lambda: ros.node.get_subscriptions_info_by_topic(f"{ros.namespace}/target/track"))
    (writer,) = ros.until(lambda: ros.node.get_publishers_info_by_topic(f"{ros.namespace}/target/range"))
    assert {end.qos_profile.durability.name for end in (reader, writer)} == {"TRANSIENT_LOCAL"}
    ros.until(lambda: "target/trak.subscription.depth: this node has no such" in ros.log("ranging"))
    assert ros.log("ranging").count("WARN") == 1


@pytest.mark.parametrize(("policy", "value"), [("reliability", "relaible"), ("depth", "deep")])
def test_a_bad_override_is_one_line(ros, policy, value):
    overrides = {f"qos_overrides.{ros.namespace}/target/track.subscription.{policy}": value}
    assert ros.start("ranging", {"rig": "paper_head"}, parameter_file(ros, "/**", overrides)).wait(60) == 2
    (line,) = ros.log("ranging").splitlines()
    assert f"target/track.subscription: a bad value for {policy}" in line


def test_two_subscriptions_to_one_topic_keep_their_own_policies(ros):
    from std_msgs.msg import Empty

    from uvms_vision.nodes.support.base import VisionNode, sensor_qos
    from uvms_vision.nodes.support.rig_input import LATCHED

    node = VisionNode("listener")
    try:
        made = [node.listen(Empty, f"{ros.namespace}/news", print, qos) for qos in (sensor_qos(5), LATCHED)]
        assert [one.qos_profile for one in made] == [sensor_qos(5), LATCHED]
        assert [one.qos_profile.durability.name for one in made] == ["VOLATILE", "TRANSIENT_LOCAL"]
    finally:
        node.destroy_node()
