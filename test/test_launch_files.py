"""What keeps a launch safe. ROS 2's wheels have no `ros2 launch`, so the files are read as XML."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[1]
FILES = {path.name.split(".")[0]: ElementTree.parse(path).getroot() for path in ROOT.glob("launch/*.xml")}
STARTERS = ["vehicle", "sim", "demo", "replay", "topside", "bluerov2"]


def included(element):
    return Path(element.get("file")).name.split(".")[0]


def unfolded(name):
    """The file's elements, and those of its includes, in the order in which they run."""
    for element in FILES[name].iter():
        yield from unfolded(included(element)) if element.tag == "include" else [element]


def default(name, argument):
    return next(e.get("default") for e in unfolded(name) if e.tag == "arg" and e.get("name") == argument)


@pytest.mark.parametrize("name", STARTERS)
def test_the_safeguards_come_before_any_process(name):
    order = [element.get("name") if element.tag == "let" else element.tag for element in unfolded(name)]
    assert order.index("params_is_readable") < order.index("node")


def test_the_check_of_params_fails_on_a_missing_file(tmp_path):
    value = FILES["safeguards"].find("let[@name='params_is_readable']").get("value")
    expression = re.fullmatch(r'\$\(eval "(.*)"\)', value)[1]
    assert eval(expression.replace("$(var params)", str(ROOT / "config" / "vehicle.yaml")))
    with pytest.raises(FileNotFoundError, match=r"vehicel\.yaml"):
        eval(expression.replace("$(var params)", str(tmp_path / "vehicel.yaml")))


@pytest.mark.parametrize("name", STARTERS)
def test_what_follows_a_parameter_file_has_a_name_that_beats_it(name):
    for node in FILES[name].iterfind(".//node[@pkg='uvms_vision']"):
        names = [param.get("name") for param in node.iterfind("param")]
        assert all(later.startswith("launch.") for later in names[names.index(None) + 1 :])


def test_a_replay_turns_the_head_off_by_such_a_name():
    assert FILES["replay"].find("include/arg[@name='head_command']").get("value") == "none"
    head = FILES["vehicle"].find(".//node[@exec='head']")
    assert head.find("param[@name='launch.head_command']").get("value") == "$(var head_command)"


def test_only_a_vehicle_and_a_rehearsal_of_the_tether_are_on_the_network():
    assert [default(name, "localhost_only") for name in ("vehicle", "replay", "sim", "demo")] == [
        "false",
        "true",
        "$(not $(var tether))",
        "$(not $(var tether))",
    ]


def test_the_simulator_listens_wherever_the_nodes_are_told_to_write():
    def remaps(name):
        return {(remap.get("from"), remap.get("to")) for remap in FILES[name].iter("remap")}

    commands = {("cmd_vel", "$(var cmd_vel_topic)"), ("head/commands", "$(var head_topic)")}
    assert commands <= remaps("vehicle") & remaps("sim")


@pytest.mark.parametrize("name", ["sim", "demo"])
def test_inherited_arguments_can_be_listed(name):
    """`--show-args` cannot follow `$(dirname)`."""
    parents = [include for include in FILES[name].iter("include") if included(include) in STARTERS]
    assert [parent.get("file").split("/")[0] for parent in parents] == ["$(find-pkg-share uvms_vision)"]


def test_the_package_declares_what_a_vehicle_runs():
    declared = {element.text for element in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    assert {"cv_bridge", "ros2launch", "rosbag2"} <= declared


def test_the_localhost_profile_is_the_plain_one_on_loopback():
    plain, local = (
        (ROOT / "config" / name).read_text().partition("-->")[2]
        for name in ("fastdds.xml", "localhost_fastdds.xml")
    )
    assert re.sub(r" *<(interfaceWhiteList|builtin)>.*\n", "", local) == plain


@pytest.mark.parametrize("name", STARTERS)
def test_every_node_has_the_shipped_settings_under_the_users(name):
    assert Path(default(name, "defaults")).stem == ("vehicle" if name == "topside" else name)
    for node in FILES[name].iterfind(".//node[@pkg='uvms_vision']"):
        assert node.find("param[@name='launch.defaults']").get("value") == "$(var defaults)"


def test_a_simulator_on_the_network_refuses_domain_0():
    check = FILES["sim"].find("let[@name='domain_is_private']")
    expression = re.fullmatch(r'\$\(eval "(.*)"\)', check.get("value"))[1]
    assert check.get("unless") == "$(var localhost_only)"
    assert eval(expression.replace("$(env ROS_DOMAIN_ID 0)", "42"))
    for domain in ("0", ""):
        with pytest.raises(RuntimeError, match="ROS_DOMAIN_ID"):
            eval(expression.replace("$(env ROS_DOMAIN_ID 0)", domain))
