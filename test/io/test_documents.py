import json
from dataclasses import dataclass

import numpy as np
import pytest
import yaml

from uvms_vision.errors import InputError
from uvms_vision.io import read_document, read_settings
from uvms_vision.io.documents import read_node_settings
from uvms_vision.io.text import MAX_TEXT_BYTES, listed, printable
from uvms_vision.settings import Settings, setting

CLEAN = "# 20 \N{DEGREE SIGN}C\nport:\n  gap: -1e-3\n  size: [640, 480]\nname: dome\n"
MEANING = {"port": {"gap": -0.001, "size": [640, 480]}, "name": "dome"}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_editors_file_gives_the_clean_result(saved, encoding, newline):
    assert read_document(saved(CLEAN.replace("\n", newline).encode(encoding))) == MEANING


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("  ", "\t"),
        CLEAN.replace(" ", "\N{NO-BREAK SPACE}").replace("-1", "\N{MINUS SIGN}1"),
        CLEAN.replace("640, 480", "640,480"),
        f"%YAML:1.0\n---\n{CLEAN}---\n",
        json.dumps(MEANING, indent="\t"),
    ],
)
def test_other_spellings_give_the_clean_result(saved, text):
    assert read_document(saved(text)) == MEANING


def test_values_mean_what_they_look_like(saved):
    text = "a: 010\nb: 1:30\nc: '5'\nd: Off\ne:\nbase: &base {x: 1, y: 2}\nf: {<<: *base, y: 3}"
    expected = {"a": 10, "b": "1:30", "c": "5", "d": False, "e": None, "f": {"x": 1, "y": 3}}
    assert read_document(saved(text)) == {**expected, "base": {"x": 1, "y": 2}}


def test_whatever_the_libraries_write_is_read_back(saved):
    rng = np.random.default_rng(0)
    for _ in range(20):
        reals = (rng.normal(size=4) * 10.0 ** rng.integers(-20, 20, 4)).tolist()
        document = {"group": {"reals": reals, "rows": rng.integers(-99, 99, (2, 3)).tolist()}, "flag": True}
        for text in (json.dumps(document, separators=(",", ":")), yaml.safe_dump(document)):
            assert read_document(saved(text)) == document


def alias_bomb():
    return "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("port:\n  gap: 0,5", "line 2: port.gap: '0,5' has a decimal comma; write 0.5"),
        ("size: [0,5, 1,5]", "size: '0,5' looks like a decimal comma"),
        ("port: {gap: 0,5}", "port.gap: '0,5' looks like a decimal comma"),
        ("a: 1\na: 2", "line 2: a: is given twice"),
        ("a: [1, 2\nb: 3", "line 2"),
        ("a: 1\n---\nb: 2", "a second document"),
        ("- 1", "expected lines of 'key: value'"),
        ("a: \N{LEFT DOUBLE QUOTATION MARK}x", "curly quotes"),
        (b"name: r\xe9cif", "name: is not UTF-8"),
        (b"\x89PNG\0\0\0x", "is not a text file"),
        ("```yaml\na: 1\n```", "line 1: remove the ``` lines"),
        ('{\n// gap: in metres\n"gap": 1}', "line 2: a comment starts with #"),
        ('a: "\N{KATAKANA LETTER SO}\N{KATAKANA LETTER A}"'.encode("cp932"), "line 1: is not UTF-8"),
        ("a:\n   b: 1\n\tc: 2", "the file has tabs"),
        ('a: "\\UFFFFFFFF"', "line 1: a \\U escape names no character"),
        ("a: \x07", "control character"),
        ("a:\n  b:\n\tc: 1", "depends on the width of a tab"),
        pytest.param("a: " + "[" * 5000, "nested deeper than the limit", id="deep"),
        ("a: &a [*a]", "aliases nest deeper"),
        pytest.param(alias_bomb(), "more than the limit", id="aliases"),
        pytest.param("#" * (MAX_TEXT_BYTES + 1), "larger than the limit of 2 MiB", id="large"),
    ],
)
def test_a_fault_is_one_line_with_file_and_cause(saved, content, cause):
    path = saved(content)
    with pytest.raises(InputError) as refusal:
        read_document(path)
    assert str(refusal.value).startswith(f"{path}: ")
    assert cause in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml: no such file"):
        read_document(tmp_path / "absent.yaml")
    with pytest.raises(InputError, match="is a folder"):
        read_document(tmp_path)


@dataclass(frozen=True)
class Lamp(Settings):
    power: float = setting(1.0, "Power", bounds=(0, 10))


@pytest.mark.parametrize(
    ("text", "power"),
    [("", 1), ("power: 2", 2), ("/**:\n  lamp:\n    ros__parameters: {power: 3, use_sim_time: true}", 3)],
)
def test_settings_come_plain_or_as_ros_parameters(saved, text, power):
    assert read_settings(saved(text), Lamp()) == Lamp(power)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("powre: 2", "powre: unknown key; did you mean 'power'"),
        ("power: 2000", "power: 2000 is outside 0 to 10"),
        ("a: {ros__parameters: {}}\nb: {ros__parameters: {}}", "holds parameters for several nodes"),
    ],
)
def test_a_bad_setting_names_file_and_key(saved, text, cause):
    with pytest.raises(InputError, match=f"file.yaml: {cause}"):
        read_settings(saved(text), Lamp())


def test_text_from_a_file_cannot_take_over_the_terminal():
    assert printable("a\x1b[2J\nb") == "a?[2J b"
    assert printable("x" * 999, 8) == "xxxxx..."
    assert listed("abcd", 2) == "a, b and 2 more"


@dataclass(frozen=True)
class Pair(Settings):
    gain: float = setting(1.0, "Of the first node")
    limit: int = setting(1, "Of the second")


def test_a_file_for_many_nodes_gives_what_would_reach_ours(saved, caplog):
    path = saved(
        "/**: {ros__parameters: {use_sim_time: true, gain: 2, limit: 2, baseline: 3}}\n"
        "rov: {second: {ros__parameters: {limit: 5}}, other: {ros__parameters: {gain: 9}}}\n"
    )
    assert read_node_settings(path, Pair(), ["first", "second"]) == Pair(2.0, 5)
    assert "ignoring baseline" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("first: {ros__parameters: {gian: 2}}", "did you mean 'gain'"),
        ("other: {ros__parameters: {gain: 2}}", "holds no parameters for first, only for /other"),
        ("/a/first: {ros__parameters: {}}\n/b/first: {ros__parameters: {}}", "several vehicles"),
        (
            "other: {ros__parameters: {}}\nfirst: {ros_parameters: {gain: 2}}\n/**: {ros__parameters: {}}",
            "ros__",
        ),
    ],
)
def test_a_file_for_many_nodes_is_refused_with_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_node_settings(saved(text), Pair(), ["first"])
