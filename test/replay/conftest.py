import pytest
from replay.dives import messages, write_bag, write_rig

from uvms_vision.cli.main import main


@pytest.fixture(scope="package")
def plain(tmp_path_factory):
    """A folder with `rig.yaml`, the unchanged `dive`, and its results in `out`."""
    folder = tmp_path_factory.mktemp("plain")
    bag, rig = write_bag(folder / "dive", messages()), write_rig(folder / "rig.yaml")
    assert main(["replay", str(bag), "--rig", str(rig), "--out", str(folder / "out")]) == 0
    return folder


@pytest.fixture
def here(tmp_path, monkeypatch):
    """The working folder, which holds `rig.yaml`."""
    monkeypatch.chdir(tmp_path)
    write_rig("rig.yaml")
    return tmp_path


@pytest.fixture
def replay(here, capsys):
    """Replays messages or a bag into `out`, and gives what the command said on standard error."""

    def run(content, *options, rig="rig.yaml", status=0):
        bag = write_bag("dive", content) if isinstance(content, list) else content
        words = ["replay", bag, "--out", "out", "--no-video", *(["--rig", rig] if rig else []), *options]
        found = main([str(word) for word in words])
        said = capsys.readouterr().err
        assert found == status, said
        return said

    return run
