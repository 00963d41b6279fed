"""Self-contained HTML pages. Anything that is not `Html` is text, and is escaped wherever it goes."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from numbers import Real

import cv2

from uvms_vision.arrays import Image

_VOID = ("br", "img", "meta")
_JPEG_QUALITY = 85
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
"""The page runs nothing and fetches nothing, whatever a name in it says."""

_STYLE = """
:root { color-scheme: light dark; --ink: #1c2630; --faint: #5b6875; --rule: #d9dfe5; --paper: #fff;
  --panel: #f3f6f8; --line: #0b6aa8; --good: #1a8055; --warning: #d99000; --bad: #c7372f; --idle: #b4bec8 }
@media screen and (prefers-color-scheme: dark) { :root { --ink: #e3e9ee; --faint: #9aa7b3; --rule: #34404b;
  --paper: #141a20; --panel: #1e262e; --line: #5db3ee; --good: #3fb583; --bad: #ef6a62; --idle: #55626e } }
body { font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--paper);
  max-width: 1100px; margin: 0 auto; padding: 8px 20px 40px; overflow-wrap: break-word }
h1 { font-size: 26px; margin-bottom: 4px } h2 { font-size: 19px; margin: 32px 0 8px }
.table { overflow-x: auto; margin: 8px 0 } table { border-collapse: collapse }
th, td { text-align: left; vertical-align: top; padding: 4px 18px 4px 0;
  border-bottom: 1px solid var(--rule) }
th { font-weight: 600 } .number { text-align: right; font-variant-numeric: tabular-nums }
figure { margin: 8px 0; break-inside: avoid } img, svg { display: block; max-width: 100% }
figcaption, .faint { color: var(--faint); font-size: 13px }
.gallery { display: grid; gap: 4px 16px;
  grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr)) }
.gallery > div { cursor: zoom-in } .gallery > :focus { grid-column: 1 / -1; cursor: auto; outline: 0 }
.gallery img { width: 100% }
.tiles { display: flex; flex-wrap: wrap; gap: 10px; margin: 16px 0 }
.tiles div { flex: 1 1 110px; background: var(--panel); border-radius: 6px; padding: 10px 14px }
.tiles b { display: block; font-size: 21px; font-weight: 600; white-space: nowrap }
.notice { background: var(--panel); border-left: 4px solid var(--level); padding: 8px 12px; margin: 8px 0 }
summary { cursor: pointer; margin: 8px 0 } code { font-size: 13px }
"""


class Html(str):
    """Markup that is safe as it stands. Adding to it or formatting it gives text again."""

    __slots__ = ()


def join(parts: Iterable[object]) -> Html:
    """None is left out."""
    return Html("".join(_markup(part) for part in parts if part is not None))


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """`class_` is written `class`, and `stroke_width` `stroke-width`. None is left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>" + ("" if name in _VOID else f"{join(children)}</{name}>"))


def page(title: str, *body: object, style: str = "") -> Html:
    """A whole document, headed by `title`. `style` is further CSS, and is not escaped."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Html(_STYLE + style)),
    )
    return Html(f"<!DOCTYPE html>\n{tag('html', head, tag('body', tag('h1', title), *body), lang='en')}\n")


def section(heading: str, *body: object) -> Html:
    return tag("section", tag("h2", heading), *body)


def folded(summary: str, *body: object) -> Html:
    """Hidden until it is clicked."""
    return tag("details", tag("summary", summary), *body)


def notice(text: object, level: str = "warning") -> Html:
    """`level` is good, warning or bad."""
    return tag("p", text, class_="notice", style=f"--level: var(--{level})")


def tiles(figures: Mapping[str, object]) -> Html:
    """A row of headline figures, each over its name."""
    return tag("div", *(tag("div", tag("b", value), name) for name, value in figures.items()), class_="tiles")


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    """Columns of numbers, formatted or not, are set to the right. An empty `header` is left out."""
    body = list(rows)
    columns = list(zip(*body, strict=True)) or [()] * len(header)
    classes = ["number" if all(map(_is_number, column)) else None for column in columns]

    def line(kind: str, cells: Sequence[object]) -> Html:
        return tag("tr", *(tag(kind, cell, class_=name) for cell, name in zip(cells, classes, strict=True)))

    lines = [line("th", header) if header else None, *(line("td", row) for row in body)]
    return tag("div", tag("table", *lines), class_="table")


def picture(image: Image, caption: str = "", *, max_width: int = 1280, lossless: bool = False) -> Html:
    """A BGR or grey image, held in the page as JPEG, or else as PNG."""
    if (scale := max_width / image.shape[1]) < 1:
        size = max_width, max(round(len(image) * scale), 1)
        image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    kind, options = ("png", []) if lossless else ("jpeg", [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])
    return embedded(cv2.imencode(f".{kind}", image, options)[1].tobytes(), f"image/{kind}", caption)


def embedded(data: bytes, media_type: str, caption: str = "") -> Html:
    """A picture that is already a file's bytes, such as a plot saved as `image/svg+xml`."""
    source = f"data:{media_type};base64,{base64.b64encode(data).decode()}"
    return tag("figure", tag("img", src=source, alt=caption), tag("figcaption", caption) if caption else None)


def gallery(pictures: Iterable[Html]) -> Html:
    """Side by side. A click gives one the page's whole width."""
    return tag("div", *(tag("div", one, tabindex=0) for one in pictures), class_="gallery")


def _markup(part: object) -> str:
    return part if isinstance(part, Html) else _escaped(part)


def _escaped(value: object) -> str:
    """Control characters, and the surrogates of a file name that is not UTF-8, show as question marks."""
    text = str(value)
    if not text.isprintable():
        text = "".join(c if c.isprintable() or c in "\n\t\N{NO-BREAK SPACE}" else "?" for c in text)
    return escape(text)


def _is_number(cell: object) -> bool:
    if cell is None or isinstance(cell, Real):
        return not isinstance(cell, bool)
    try:
        float(str(cell).removesuffix("%") or 0)
    except ValueError:
        return False
    return True
