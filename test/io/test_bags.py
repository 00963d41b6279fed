import shutil
import sqlite3
import subprocess
import sys
import tracemalloc
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import zstandard
from made_bags import STRING, compress_file, fill_database, text, write_db3, write_mcap, write_ros1

from uvms_vision.errors import InputError
from uvms_vision.io import open_bag
from uvms_vision.io.bags import Topic

WRITERS = {
    "plain.mcap": write_mcap,
    "zstd.mcap": partial(write_mcap, compression="ZSTD"),
    "lz4.mcap": partial(write_mcap, compression="LZ4"),
    "unchunked.mcap": partial(write_mcap, use_chunking=False),
    "no_statistics.mcap": partial(write_mcap, use_statistics=False),
    "no_channels_in_summary.mcap": partial(write_mcap, repeat_channels=False, repeat_schemas=False),
    "plain.db3": write_db3,
    # Small pages make a tree of three levels, as a real dive does with large ones.
    "deep.db3": partial(write_db3, page_size=512),
    "plain.bag": write_ros1,
    "lz4.bag": partial(write_ros1, compression="LZ4"),
    "bz2.bag": partial(write_ros1, compression="BZ2"),
}
every_format = pytest.mark.parametrize("name", WRITERS)


def make_rows(count, size=300, times=None):
    """Two topics in turn. Each text is noise that starts with its number."""
    rng = np.random.default_rng(0)
    return [
        ("/" + "ab"[n % 2], STRING, int(time), text(f"{n} {rng.bytes(size // 2).hex()}"))
        for n, time in enumerate(range(count) if times is None else times)
    ]


def numbers(bag, topics=None):
    return [int(recorded.message.data.split()[0]) for recorded in bag.messages(topics)]


def snapshot(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@every_format
@pytest.mark.parametrize("packed", [False, True])
def test_topics_are_listed_and_messages_come_in_time_order(tmp_path, name, packed):
    times = np.random.default_rng(1).permutation(41)
    path = WRITERS[name](tmp_path / name, make_rows(41, times=times))
    path = compress_file(path) if packed else path
    before = snapshot(tmp_path)
    for bag in (open_bag(path), open_bag(tmp_path)):
        assert list(bag.topics.values()) == [Topic("/a", STRING, 21), Topic("/b", STRING, 20)]
        assert numbers(bag) == np.argsort(times).tolist()
        assert numbers(bag, ["b"]) == [n for n in np.argsort(times) if n % 2]
        assert [recorded.time_ns for recorded in bag.messages()] == list(range(41))
        assert bag.warnings == []
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("name", ["plain.mcap", "plain.db3"])
def test_compression_by_message_needs_no_metadata(tmp_path, name):
    rows = [(*row[:3], zstandard.compress(row[3])) for row in make_rows(5)]
    assert numbers(open_bag(WRITERS[name](tmp_path / name, rows))) == list(range(5))


@pytest.mark.parametrize("pattern", ["dive_{0}.mcap", "{0}_dive_2026_01_02-03_04_{0:02}.mcap"])
def test_split_files_are_merged_and_equal_times_keep_their_order(tmp_path, pattern):
    rows = make_rows(36, times=np.arange(36) // 12)
    for part in range(12):
        write_mcap(tmp_path / pattern.format(part), rows[3 * part : 3 * part + 3])
    assert numbers(open_bag(tmp_path)) == list(range(36))


def test_metadata_is_only_a_hint(tmp_path):
    rows = make_rows(6)
    write_db3(tmp_path / "dive_1.db3", rows[:3])
    write_db3(tmp_path / "dive_2.db3", rows[3:])
    shutil.copy(tmp_path / "dive_1.db3", tmp_path / "copy.db3")
    (tmp_path / "dive_2.db3.zstd").write_bytes(zstandard.compress(b"unfinished"))
    with pytest.raises(InputError, match=r"several recordings.*copy\.db3, dive_1\.db3"):
        open_bag(tmp_path)

    metadata = tmp_path / "metadata.yaml"
    metadata.write_text(
        "rosbag2_bagfile_information:\n  relative_file_paths: [old/dive_0.db3, old/dive_1.db3]"
    )
    bag = open_bag(metadata)
    assert numbers(bag) == list(range(6))
    assert "missing: dive_0.db3" in bag.warnings[0]
    assert "ignoring copy.db3" in bag.warnings[1]

    (tmp_path / "copy.db3").unlink()
    metadata.write_text("rosbag2_bagfile_information: {version")
    assert numbers(open_bag(tmp_path)) == list(range(6))


def test_a_write_ahead_log_is_read_and_left_alone(tmp_path):
    crashed = tmp_path / "a #1? 50%"
    crashed.mkdir()
    with closing(sqlite3.connect(tmp_path / "dive.db3")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        fill_database(database, make_rows(9))
        for name in ("dive.db3", "dive.db3-wal"):
            shutil.copy(tmp_path / name, crashed)
    before = snapshot(crashed)
    bag = open_bag(crashed)
    assert numbers(bag) == list(range(9))
    assert "cut short" in bag.warnings[0]
    assert snapshot(crashed) == before


@pytest.mark.parametrize("name", ["plain.mcap", "unchunked.mcap", "plain.bag"])
@pytest.mark.parametrize("zeros", [0, 5000])
def test_a_cut_gives_exactly_the_messages_before_it(tmp_path, name, zeros, caplog):
    rows = make_rows(30)
    whole = WRITERS[name](tmp_path / name, rows).read_bytes()
    ends = [whole.index(data[8:-1]) + len(data[8:-1]) + name.endswith("mcap") for *_, data in rows]
    for cut in np.random.default_rng(2).integers(ends[0] + 1, len(whole) - 9, 25):
        (tmp_path / name).write_bytes(whole[:cut] + bytes(zeros))
        found = [record.time_ns for record in open_bag(tmp_path).records()]
        assert found == [n for n, end in enumerate(ends) if end <= cut]
    assert "cut short" in caplog.text


@every_format
@pytest.mark.parametrize("size", [300, 6000])
@pytest.mark.parametrize("zeros", [False, True])
def test_half_a_file_gives_half_the_messages(tmp_path, name, size, zeros):
    whole = WRITERS[name](tmp_path / name, make_rows(200, size)).read_bytes()
    half = len(whole) // 1024 * 512
    (tmp_path / name).write_bytes(whole[:half].ljust(len(whole) * zeros, b"\0"))
    bag = open_bag(tmp_path)
    found = numbers(bag)
    assert 70 <= len(found) <= 120
    assert found == list(range(len(found)))
    assert "cut short" in bag.warnings[0]


@pytest.mark.parametrize("name", ["plain.mcap", "plain.db3"])
def test_a_cut_in_a_compressed_file(tmp_path, name):
    path = compress_file(WRITERS[name](tmp_path / name, make_rows(200, 5000)))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    bag = open_bag(path)
    assert numbers(bag)[:70] == list(range(70))
    assert "cut short" in bag.warnings[0]


@pytest.mark.parametrize("name", ["plain.bag", "lz4.bag", "bz2.bag"])
def test_the_open_chunk_of_an_active_ros1_bag(tmp_path, name):
    data = bytearray(WRITERS[name](tmp_path / name, make_rows(3)).read_bytes())
    (tmp_path / name).unlink()
    index_at, chunk = data.index(b"index_pos=") + 10, data.index(b"compression=")
    length_at = data.index(b"size=", chunk) + 9
    end = length_at + 4 + int.from_bytes(data[length_at : length_at + 4], "little")
    data[index_at : index_at + 8] = data[length_at - 4 : length_at + 4] = bytes(8)
    (tmp_path / "dive.bag.active").write_bytes(data[:end])
    assert numbers(open_bag(tmp_path)) == [0, 1, 2]


@pytest.mark.parametrize("content", [b"", b"\x89MC", bytes(4096)])
def test_a_cut_just_after_a_split(tmp_path, content):
    write_mcap(tmp_path / "dive_0.mcap", make_rows(4))
    (tmp_path / "dive_1.mcap").write_bytes(content)
    bag = open_bag(tmp_path)
    assert numbers(bag) == list(range(4))
    assert "dive_1.mcap was cut short" in bag.warnings[0]


def test_a_chunk_that_fails_its_checksum_is_skipped_with_a_warning(tmp_path):
    rows = make_rows(30)
    path = write_mcap(tmp_path / "dive.mcap", rows)
    path.write_bytes(path.read_bytes().replace(rows[15][3][20:40], b"x" * 20))
    bag = open_bag(path)
    found = numbers(bag)
    assert 15 not in found
    assert {0, 29} <= set(found)
    assert "some messages are damaged" in bag.warnings[0]


@every_format
def test_random_damage_is_never_a_crash_or_silence(tmp_path, name):
    whole = np.frombuffer(WRITERS[name](tmp_path / name, make_rows(12, 40)).read_bytes(), np.uint8)
    rng = np.random.default_rng(3)
    used = np.flatnonzero((whole != 0) & (whole != ord(" ")))
    for _ in range(40):
        damaged = whole.copy()
        damaged[rng.choice(used, 3)] = rng.integers(0, 256, 3)
        (tmp_path / name).write_bytes(damaged.tobytes())
        with suppress(InputError):
            bag = open_bag(tmp_path)
            assert list(bag.records())


@pytest.mark.parametrize("name", ["zstd.mcap", "unchunked.mcap", "plain.db3", "plain.bag"])
def test_memory_does_not_grow_with_the_bag(tmp_path, name):
    payload = text("x" * 100_000)
    peaks = []
    for count in (30, 300):
        path = WRITERS[name](tmp_path / f"{count}{name}", [("/a", STRING, n, payload) for n in range(count)])
        tracemalloc.start()
        assert sum(1 for _ in open_bag(path).records()) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 1_000_000


def test_nothing_to_yield_is_an_error_that_lists_the_topics(tmp_path):
    bag = open_bag(write_db3(tmp_path / "dive.db3", [*make_rows(1), ("/junk", STRING, 1, b"\0\1\0\0\xff")]))
    with pytest.raises(InputError, match=r"no topic '/c'; it has /a \(1 std_msgs/msg/String\)"):
        bag.messages(["/c"])
    with pytest.raises(InputError, match=r"all messages are damaged.*1 of 1 on /junk"):
        list(bag.messages(["/junk"]))
    with pytest.raises(InputError, match="holds no messages; it has no topics"):
        open_bag(write_mcap(tmp_path / "empty.mcap", [])).messages()


@pytest.mark.parametrize(("content", "cause"), [(None, "no such file"), (b"hello", "is not an MCAP")])
def test_what_is_not_a_bag_is_refused(tmp_path, content, cause):
    if content:
        (tmp_path / "dive.mcap").write_bytes(content)
    with pytest.raises(InputError, match=f"dive.mcap: {cause}"):
        open_bag(tmp_path / "dive.mcap")


LABEL = "reef/msg/Label"
LABEL_IDL = "=" * 80 + "\nIDL: reef/msg/Label\nmodule reef { module msg { struct Label { string idl; }; }; };"


def test_a_callers_definitions_serve_when_the_bag_has_none(tmp_path):
    path = write_db3(tmp_path / "dive.db3", [("/label", LABEL, 0, text("starfish"))])
    with pytest.raises(InputError, match=f"/label: the bag holds no usable definition of {LABEL}"):
        open_bag(path).messages()
    definitions = {LABEL: "Name name", "reef/Name": "std_msgs/String text"}
    assert next(open_bag(path, definitions).messages()).message.name.text.data == "starfish"


@pytest.mark.parametrize(
    ("own", "field"), [("string old", "old"), (LABEL_IDL, "idl"), ("int8 wrong", "new"), ("?", "new")]
)
def test_the_bags_own_definition_wins_if_it_fits(tmp_path, own, field):
    path = write_mcap(tmp_path / "dive.mcap", [("/label", LABEL, 0, text("starfish"))], {LABEL: own})
    assert getattr(next(open_bag(path, {LABEL: "string new"}).messages()).message, field) == "starfish"


def test_only_opening_a_bag_needs_the_extra_and_nothing_needs_ros(tmp_path):
    program = (
        "import sys; sys.modules.update(rosbags=None, mcap=None, zstandard=None, lz4=None, rclpy=None)\n"
        "from uvms_vision.cli.main import main; sys.exit(main(sys.argv[1:]))"
    )
    words = ["track", write_mcap(tmp_path / "dive.mcap", []), "--box", "1,1,9,9", "--out", tmp_path]
    root = Path(__file__).parents[2]
    result = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True, cwd=root)
    assert result.stderr.endswith("tools/add_extras.py bags' from the checkout\n")
    assert result.stderr.count("\n") == 1
