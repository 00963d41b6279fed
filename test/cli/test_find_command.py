import csv
from contextlib import closing
from pathlib import Path

import pytest

from uvms_vision.cli.main import main
from uvms_vision.detection import Finder
from uvms_vision.imaging.boxes import centre_of, contains
from uvms_vision.io import VideoWriter, read_examples, write_image
from uvms_vision.sim import scenes


@pytest.fixture(scope="module")
def transect(tmp_path_factory):
    """A folder with a video and a picture of another reef; each frame's true boxes; the picture's box."""
    folder, truths = tmp_path_factory.mktemp("transect"), []
    with closing(VideoWriter(folder / "dive.avi", 6.0)) as video:
        for image, boxes in scenes.transect(0, 90):
            video.write(image)
            truths.append(boxes)
            if len(truths) in (30, 65):
                write_image(folder / f"photos/{len(truths)}.png", image)
    image, box = list(scenes.approach(1000, 3))[1]
    write_image(folder / "like.png", image)
    (folder / "quick.yaml").write_text("finder: {patches: 700}")
    return folder, truths, ",".join(map(str, box))


@pytest.fixture
def find(transect, tmp_path, monkeypatch):
    monkeypatch.chdir(transect[0])
    return lambda *words: main(["find", *words, "--settings", "quick.yaml", "--out", str(tmp_path / "out")])


def rows(folder):
    return list(csv.DictReader((folder / "out/found.csv").read_text().splitlines()))


@pytest.mark.slow
def test_each_starfish_is_counted_once_with_its_time_and_thumbnail(transect, find, tmp_path, capsys):
    _, truths, box = transect
    assert find("dive.avi", "--box", box, "--like", "like.png", "--interval", "1") == 0
    owners = []
    for row in rows(tmp_path):
        centre = centre_of([float(row[key]) for key in "xywh"])
        owners += [n for n, true in enumerate(truths[int(row["frame"])]) if true and contains(true, centre)]
        assert float(row["stamp"]) == pytest.approx(int(row["frame"]) / 6)
        assert float(row["first_stamp"]) <= float(row["stamp"]) <= float(row["last_stamp"])
    assert sorted(owners) == [0, 1, 2, 3]
    assert capsys.readouterr().out.startswith("4 counted")
    page = (tmp_path / "out/found.html").read_text()
    assert f"No. 4 at 0:{float(rows(tmp_path)[3]['stamp']):04.1f}" in page
    assert page.count("<img") >= 5
    assert find("dive.avi", "--box", box) == 2
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.slow
def test_photographs_are_each_searched_with_saved_examples(transect, find, tmp_path):
    assert find("photos", "--like", "like.png", "--box", transect[2], "--reject", "0,0,60,60") == 0
    first, saved = rows(tmp_path), (tmp_path / "out/examples.json").rename(tmp_path / "saved.json")
    assert {row["frame"] for row in first} == {"0", "1"}
    assert [example.is_rejected for example in read_examples(saved)] == [False, True]
    assert find("photos", "--examples", str(saved), "--overwrite") == 0
    assert len(rows(tmp_path)) == pytest.approx(len(first), abs=1)


def test_an_interrupted_survey_keeps_what_it_has(transect, find, tmp_path, monkeypatch):
    searches = [Finder.find]

    def find_once(*arguments):
        if not searches:
            raise KeyboardInterrupt
        return searches.pop()(*arguments)

    monkeypatch.setattr(Finder, "find", find_once)
    assert find("photos", "--like", "like.png", "--box", transect[2]) == 130
    assert {row["frame"] for row in rows(tmp_path)} == {"0"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "there is no example"),
        (["--like", "like.png"], "needs a --box"),
        (["--like", "like.png", "--box", "900,0,20,20"], "like.png: box"),
        (["--like", "quick.yaml", "--box", "0,0,20,20"], "quick.yaml"),
        (["--examples", "quick.yaml"], "not a file of examples"),
        (["--box", "0,0,20,20", "--model", "./nowhere"], "nowhere"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(find, tmp_path, capsys, words, cause):
    assert find("dive.avi", *words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not Path(tmp_path, "out").exists()
