"""A survey's page: a thumbnail of each animal, with its time."""

from __future__ import annotations

from collections.abc import Sequence

from uvms_vision.detection import Example
from uvms_vision.detection.survey import THUMBNAIL, Record, Survey, thumbnail
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.reports import html

_STYLE = f"""
.thumbnails {{ display: flex; flex-wrap: wrap; gap: 0 12px }} .thumbnails figure {{ width: {THUMBNAIL}px }}
.thumbnails img {{ border-radius: 4px }} .thumbnails figcaption {{ white-space: pre-line }}
"""


def survey_page(
    name: str, survey: Survey, examples: Sequence[Example], span_ns: tuple[int, int]
) -> html.Html:
    """`span_ns` holds the first stamp of the recording and the last."""
    counted, doubtful = survey.counted, survey.doubtful

    def card(title: str, record: Record) -> html.Html:
        first, best, last = (
            _clock(stamp_ns - span_ns[0]) for stamp_ns in (record.first_ns, record.stamp_ns, record.last_ns)
        )
        lines = f"{title}at {best}", f"in view {first} to {last}", f"score {record.score:.2f}"
        return html.picture(record.thumbnail, "\n".join(lines))

    def shelf(pictures: Sequence[html.Html]) -> html.Html:
        return html.tag("div", *pictures, class_="thumbnails") if pictures else html.tag("p", "None.")

    figures = {
        "counted": len(counted),
        "doubtful": len(doubtful),
        "pictures searched": survey.looks,
        "recorded": _clock(span_ns[1] - span_ns[0]),
    }
    shown = [
        html.picture(thumbnail(one.image, one.box), "rejected" if one.is_rejected else "like this")
        for one in examples
    ]
    return html.page(
        f"Survey of {name}",
        html.tiles(figures),
        html.section("Counted", shelf([card(f"No. {n} ", one) for n, one in enumerate(counted, 1)])),
        html.section(
            "Doubtful",
            html.tag("p", "Seen clearly too seldom to be counted.", class_="faint"),
            shelf([card("", one) for one in doubtful]),
        ),
        html.section("Examples", shelf(shown)),
        style=_STYLE,
    )


def _clock(elapsed_ns: int) -> str:
    minutes, tenths = divmod(round(10 * elapsed_ns / NANOSECONDS), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
