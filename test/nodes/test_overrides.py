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
        override("head/state", "subscription.durability"): "transient_local",
        override("target/range", "publisher.durability"): "transient_local",
        override("target/trak", "subscription.depth"): 3,
    }
    ros.start("tracker", {"rig": "paper_head"}, parameter_file(ros, "/**", overrides))
    (reader,) = ros.until(lambda: ros.node.get_subscriptions_info_by_topic(f"{ros.namespace}/head/state"))
    (writer,) = ros.until(lambda: ros.node.get_publishers_info_by_topic(f"{ros.namespace}/target/range"))
    assert {end.qos_profile.durability.name for end in (reader, writer)} == {"TRANSIENT_LOCAL"}
    ros.until(lambda: "target/trak.subscription.depth: this node has no such" in ros.log("tracker"))
    assert ros.log("tracker").count("WARN") == 1


@pytest.mark.parametrize(("policy", "value"), [("reliability", "relaible"), ("depth", "deep")])
def test_a_bad_override_is_one_line(ros, policy, value):
    overrides = {f"qos_overrides.{ros.namespace}/target/selection.subscription.{policy}": value}
    assert ros.start("tracker", {"rig": "paper_head"}, parameter_file(ros, "/**", overrides)).wait(60) == 2
    (line,) = ros.log("tracker").splitlines()
    assert f"target/selection.subscription: a bad value for {policy}" in line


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


def test_a_files_sections_for_ranging_and_surface_reach_the_tracker_and_the_rest_is_reported(ros):
    from rcl_interfaces.srv import GetParameters

    files = {
        "/**": {"max_relative_sigma": 0.1},
        "/**/tracker": {"guard_travel": True, "frame_prefix": "own/"},
        "/**/ranging": {"max_relative_sigma": 0.2, "target_size": 0.3, "queue": 9, "frame_prefix": "other/"},
        "/**/surface": {"rate": 2.0, "reliable": True, "colour": 0.4},
    }
    ros.start(
        "tracker", {"rig": "dome_mono"}, [w for each in files.items() for w in parameter_file(ros, *each)]
    )
    names = ["max_relative_sigma", "target_size", "surface.rate", "frame_prefix"]
    *numbers, prefix = ros.call(GetParameters, "tracker/get_parameters", names=names).values
    assert ([one.double_value for one in numbers], prefix.string_value) == ([0.2, 0.3, 2.0], "own/")
    for report in (
        "guard_travel: has no effect",
        "queue: has no",
        "surface.reliable: has no",
        "colour: unknown",
    ):
        assert report in ros.log("tracker")
    assert "frame_prefix of ranging" in ros.log("tracker")
