import base64
from html.parser import HTMLParser

import cv2
import numpy as np

from uvms_vision.reports import html

MARKUP = "<script>alert(\"1\")</script> & 'quoted'"


class Parsed(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(markup)

    def handle_starttag(self, name, attributes):
        self.tags.append((name, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)

    def named(self, name):
        return [attributes for found, attributes in self.tags if found == name]


def test_names_stay_text_in_every_helper():
    page = html.page(
        MARKUP,
        html.section(MARKUP, html.folded(MARKUP, html.notice(MARKUP))),
        html.tiles({MARKUP: MARKUP}),
        html.table([MARKUP], [[MARKUP]]),
        html.gallery([html.picture(np.zeros((4, 4), np.uint8), MARKUP)]),
    )
    parsed = Parsed(page)
    assert not parsed.named("script")
    assert parsed.texts.count(MARKUP) == 10
    assert parsed.named("img")[0]["alt"] == MARKUP


def test_markup_that_text_was_added_to_is_text():
    assert Parsed(html.tag("p", html.tag("b", "a") + "<i>")).texts == ["<b>a</b><i>"]


def test_a_name_that_is_not_unicode_can_be_saved():
    assert html.tag("p", "dive\udcff\0").encode() == b"<p>dive??</p>"


def test_columns_of_numbers_are_set_to_the_right():
    parsed = Parsed(html.table(["name", "count", "share"], [["a", 1, "5.0 %"], ["2", None, ""]]))
    assert [cell.get("class") for cell in parsed.named("th")] == [None, "number", "number"]


def test_a_picture_is_held_in_the_page_no_wider_than_asked():
    image = np.full((100, 400, 3), (10, 120, 240), np.uint8)
    source = Parsed(html.picture(image, max_width=200, lossless=True)).named("img")[0]["src"]
    data = base64.b64decode(source.removeprefix("data:image/png;base64,"))
    assert np.array_equal(cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR), image[:50, :200])
