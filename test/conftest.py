import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

# The other core has tests of its own.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure():
    from uvms_vision.pipeline.process_setup import tune_process  # NumPy must load after the line above.

    tune_process()


@pytest.fixture(scope="session")
def data():
    """The folder of real footage, bags and calibrations."""
    folder = Path(os.environ.get("UVMS_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real data at {folder}; set UVMS_DATA")
    return folder


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    """In CI a skip would hide a missing part, so it fails."""
    report = (yield).get_result()
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright: pip install playwright")
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        pytest.skip("needs a browser: install chromium or google-chrome")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, timeout=600_000)
        yield browser
        browser.close()
