"""Vehicle and topside as two hosts, with 100 ms of delay and 5 % loss between them. The bench times it."""

import os
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context

import pytest


@pytest.fixture(scope="module")
def trial(rclpy, tmp_path_factory):
    if os.geteuid():
        pytest.skip("network namespaces need root")
    trials, folder = import_module("nodes.tether_trials"), tmp_path_factory.mktemp("tether")
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:

        def run(name, *arguments):
            return fresh_process.submit(getattr(trials, name), *arguments).result()

        run("launch", folder)
        yield run
        run("recover")
    assert "Traceback" not in (folder / "log").read_text()


@pytest.mark.slow
def test_the_mission_completes_and_only_compressed_images_cross(trial):
    assert trial("fly_the_mission") == {
        "image_raw": {"tracker", "compressor"},
        "image_raw/compressed": {"console"},
    }


@pytest.mark.parametrize("driver", ["autopilot", "pilot"])
@pytest.mark.slow
def test_a_cut_stops_the_vehicle_and_it_stays_stopped(trial, driver):
    assert not trial("cut_the_tether", driver)
