import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from replay.dives import LEFT, PERIOD_NS, RIGHT, messages, write_bag

from uvms_vision.reports.charts import ticks
from uvms_vision.reports.timeline import MAX_BINS, Timeline
from uvms_vision.version import VERSION


def text_of(page):
    return unescape(re.sub(r"<[^>]*>", " ", page))


def test_the_report_shows_the_dive_and_needs_no_other_file(plain):
    page = (plain / "out/report.html").read_text(encoding="utf-8")
    charts = re.findall(r'<svg[^>]*aria-label="([^"]*)"', page)
    assert charts == ["State", "Range, m", "Uncertainty of the range, mm", "Confidence"]
    captions = re.findall(r"<figcaption>([^<]*)", page)
    assert re.fullmatch(r"0\.10 s, frame 1, selected, 1\.\d{3} ± 0\.\d{3} m", captions[1])
    assert captions[-1].startswith("1.10 s, frame 11, tracking")
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    for fact in (f"uvms-vision {VERSION}", "tracker.seed", "eyes.left.housing.n_water", RIGHT):
        assert fact in text_of(page)


def test_a_loss_and_dropped_images_show(replay):
    def spoilt(one):
        blind = one.topic == LEFT and one.frame >= 4
        return one.changed(data=np.zeros_like(one.fields["data"])) if blind else one

    replay([spoilt(one) for one in messages() if (one.topic, one.frame) != (RIGHT, 2)], "--seed", "3")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert re.search(r"<title>lost: [\d.]+ to 1\.20 s</title>", page)
    assert 'aria-label="Dropped images"' in page
    assert re.search(r"right +not in the bag +1", text_of(page))
    assert re.search(r"tracker\.seed +3 +0", text_of(page).partition("All settings")[0])


def test_names_from_a_bag_stay_text(replay):
    name = "<b onclick='x'>=1+1"
    content = [one._replace(topic=f"/{name}{one.topic}") for one in messages()]
    content = [
        one.changed(encoding=name) if one.frame == 3 and "image" in one.topic else one for one in content
    ]
    replay(write_bag(name, content))
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<b onclick" not in page
    for shown in (f"Replay of {name}", f"/{name}{LEFT}", f"encoding '{name}'"):
        assert shown in text_of(page)


def test_a_long_timeline_stays_small_and_keeps_one_bad_frame():
    timeline, period = Timeline(PERIOD_NS / 1e9), PERIOD_NS / 1e9
    for frame in range(20 * MAX_BINS):
        timeline.add(frame * period, {"confidence": 0.1 if frame == 12_345 else 0.9})
    (run,) = timeline.runs("confidence")
    assert MAX_BINS / 2 <= len(run) <= MAX_BINS
    assert sum(one.values.count for one in run) == 20 * MAX_BINS
    (bad,) = (one for one in run if one.values.low == 0.1)
    assert bad.start <= 1234.5 < bad.end


def test_a_line_breaks_where_there_is_no_value_but_not_at_jitter():
    timeline = Timeline(1.0)
    for elapsed in (0.0, 1.6, 2.4, 3.0, 5.0, 6.0, 20.0):
        timeline.add(elapsed, {"range": 1.0})
    timeline.add(4.0, {})
    assert [(run[0].start, run[-1].end) for run in timeline.runs("range")] == [(0, 4), (5, 7), (20, 21)]


@pytest.mark.parametrize(
    ("low", "high", "expected"), [(0, 1, [0, 0.5, 1]), (-130, 130, [-100, 0, 100]), (0, 0.007, [0, 0.005])]
)
def test_ticks_are_round(low, high, expected):
    assert ticks(low, high, 3) == pytest.approx(expected)
