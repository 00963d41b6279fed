import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from replay.dives import FRAMES, looped, rows, write_bag

from uvms_vision.cli.main import main
from uvms_vision.io import open_bag, open_source

LAPS = 10


@pytest.fixture(scope="module")
def long_dive(tmp_path_factory):
    return write_bag(tmp_path_factory.mktemp("long") / "dive", looped(LAPS))


def stopped(words, stop, table, frames=FRAMES):
    """Run the command until `table` has some rows, and then send it `stop`."""
    with subprocess.Popen(
        [sys.executable, "-m", "uvms_vision", "replay", *words],
        cwd=Path(__file__).parents[2],
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job starts with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (table.exists() and len(rows(table)) > frames):
            time.sleep(0.02)
        process.send_signal(stop)
        said = process.stderr.read()
    assert "Traceback" not in said
    return process.returncode


def status(out):
    return json.loads((out / "result.json").read_text())["status"]


def test_ctrl_c_closes_every_file_on_the_same_frame(long_dive, here):
    out = here / "out"
    assert (
        stopped([long_dive, "--rig", here / "rig.yaml", "--out", out], signal.SIGINT, out / "range.csv")
        == 130
    )
    frames, bag = len(rows(out / "range.csv")), open_bag(out / "bag")
    assert frames < LAPS * FRAMES
    assert frames == len(rows(out / "track.csv")) == len(list(open_source(out / "replay.avi")))
    assert (bag.topics["/target/range"].count, bag.warnings) == (frames, [])
    assert status(out) == "stopped"
    assert "The replay was stopped" in (out / "report.html").read_text()


def test_even_a_kill_leaves_results_that_can_be_read(long_dive, here):
    out = here / "out"
    stopped(
        [long_dive, "--rig", here / "rig.yaml", "--out", out], signal.SIGKILL, out / "range.csv", 4 * FRAMES
    )
    table = rows(out / "range.csv")
    assert None not in table[-1].values()
    assert 0 < len(list(open_bag(out / "bag").messages(["/target/range"]))) <= len(table)
    assert status(out) == "running"
    assert "still running, or was killed" in (out / "report.html").read_text()


@pytest.mark.slow
def test_stopping_many_dives_stops_the_workers_and_a_rerun_finishes(long_dive, here):
    out, twin = here / "out", write_bag(here / "short", looped(1))
    words = [long_dive, twin, "--out", out, "--no-video", "--jobs", "1"]
    assert stopped(words, signal.SIGTERM, out / "dive/track.csv") == 130
    assert status(out / "dive") == "stopped"
    assert [row["status"] for row in rows(out / "summary.csv")] == ["waiting", "waiting"]
    assert main(["replay", *map(str, words)]) == 0
    assert [row["frames"] for row in rows(out / "summary.csv")] == [str(LAPS * FRAMES), str(FRAMES)]


@pytest.mark.parametrize("kilobytes", [120, 300, 400])
@pytest.mark.slow
def test_a_full_disk_is_named_and_leaves_whole_rows(long_dive, here, kilobytes):
    """On a real, small file system, which only this command's own mount namespace sees."""
    private = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    if subprocess.run([*private, "true"]).returncode:
        pytest.skip("this user may not mount a file system")
    script = f'mkdir disk; mount -t tmpfs -o size={kilobytes}k disk disk; "$@"; echo $?; cp -r disk/out .'
    command = [
        sys.executable,
        "-m",
        "uvms_vision",
        "replay",
        long_dive,
        "--rig",
        "rig.yaml",
        "--out",
        "disk/out",
    ]
    done = subprocess.run([*private, "sh", "-c", script, "sh", *command], capture_output=True, text=True)

    assert done.stdout.split() == ["2"]
    assert "no space left on device" in done.stderr.splitlines()[-1]
    assert status(here / "out") == "failed"
    assert not list(here.glob("out/.*"))
    for table in ("track.csv", "range.csv"):
        assert (here / "out" / table).read_text().endswith("\n")
        assert all(None not in row.values() for row in rows(here / "out" / table))
    assert main(["replay", str(long_dive), "--out", "out", "--no-video", "--overwrite"]) == 0
