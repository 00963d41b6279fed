import shutil
from pathlib import Path

import pytest
from replay.dives import FRAMES, die_if_doomed, rows

from uvms_vision.cli.main import main
from uvms_vision.replay import Job
from uvms_vision.replay.parallel import pools


@pytest.fixture
def cruise(plain, here):
    """A folder of two sound bags and one that is not."""
    for name in ("dive_2", "dive_10"):
        shutil.copytree(plain / "dive", Path("cruise", name))
    Path("cruise/=bad.mcap").write_text("not a bag")
    Path("cruise/notes.txt").write_text("calm sea")
    return Path("cruise")


def replay_many(*words):
    return main(["replay", *map(str, words), "--rig", "rig.yaml", "--out", "out", "--no-video"])


def summary(*columns):
    return [tuple(row[name] for name in columns) for row in rows("out/summary.csv")]


def test_a_bad_bag_fails_alone_and_a_rerun_does_only_what_is_left(plain, cruise, capsys):
    assert replay_many(cruise, "--jobs", "2") == 2
    assert summary("name", "status", "frames") == [
        ("'=bad", "failed", ""),
        ("dive_2", "finished", str(FRAMES)),
        ("dive_10", "finished", str(FRAMES)),
    ]
    assert "is not an MCAP" in summary("error")[0][0]
    assert "1 of 3 bags failed" in capsys.readouterr().err
    table = Path("out/dive_2/range.csv")
    assert table.read_bytes() == (plain / "out/range.csv").read_bytes()

    written = table.stat().st_mtime_ns
    shutil.copy(plain / "dive/data_0.mcap", cruise / "=bad.mcap")
    assert replay_many(cruise) == 0
    assert "1 replayed, 2 finished before" in capsys.readouterr().out
    assert summary("status", "frames") == [("finished", str(FRAMES))] * 3

    assert replay_many(cruise, "--seed", "5") == 2
    assert "differ in settings; add --overwrite" in summary("error")[1][0]
    assert table.stat().st_mtime_ns == written


@pytest.mark.slow
def test_another_batch_adds_to_the_summary_and_loses_nothing(plain, here):
    for bag in ("monday/reef", "monday/wall", "tuesday/reef", "tuesday/pier"):
        shutil.copytree(plain / "dive", bag)
    Path("tuesday/reef/data_0.mcap").rename("tuesday/reef/data_1.mcap")
    assert replay_many("monday") == 0
    header, reef, wall = Path("out/summary.csv").read_text().splitlines()
    Path("out/summary.csv").write_text(f"\ufeff{header},depth\r\n{reef},-12.5\r\n{wall},\r\n", "utf-8")

    for _ in range(2):
        assert replay_many("tuesday") == 2
        assert summary("name", "status", "depth") == [
            ("reef", "finished", "-12.5"),
            ("wall", "finished", ""),
            ("pier", "finished", ""),
            ("reef", "failed", ""),
        ]
    assert replay_many("monday") == 0
    assert ("reef", "finished", "-12.5") in summary("name", "status", "depth")
    assert ("pier",) in summary("name")


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_tables_and_tells_namesakes_apart(plain, cruise):
    distributed = pytest.importorskip("distributed")
    namesake = shutil.copytree(plain / "dive", Path("spring/dive_2"))
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(
        **options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
    ) as cluster:
        bags = [cruise / "dive_2", namesake, cruise / "=bad.mcap"]
        assert replay_many(*bags, "--cluster", cluster.scheduler_address) == 2
    assert summary("name", "status") == [
        ("cruise_dive_2", "finished"),
        ("spring_dive_2", "finished"),
        ("'=bad", "failed"),
    ]
    assert Path("out/spring_dive_2/range.csv").read_bytes() == (plain / "out/range.csv").read_bytes()


@pytest.mark.parametrize("address", ["tpc://127.0.0.1:8786", "127.0.0.1:port"])
def test_a_misspelt_cluster_address_is_one_line(cruise, capsys, address):
    pytest.importorskip("distributed")
    assert replay_many(cruise, "--cluster", address) == 2
    assert capsys.readouterr().err.startswith("uvms-vision: error: --cluster: no Dask scheduler at ")


def test_a_process_that_dies_fails_alone():
    jobs = [Job(Path(name), Path("out")) for name in ("doomed", "sound")]
    outcomes = dict(pools.in_processes(die_if_doomed, jobs, 2))
    assert [outcomes[job] for job in jobs] == ["doomed: the replay's process ended with status 9", ""]


def test_a_table_of_the_users_own_is_not_taken_for_a_summary(cruise):
    Path("out").mkdir()
    Path("out/summary.csv").write_text("depth,temperature\n")
    assert replay_many(cruise) == 2
    assert Path("out/summary.csv").read_text() == "depth,temperature\n"
