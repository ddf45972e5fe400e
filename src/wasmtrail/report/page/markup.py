"""Builds HTML so that a plain `str` can only ever become text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from wasmtrail.report.wording import escape


class Html(str):
    """Markup that is safe to put in the page as it is."""


def text(content: str) -> Html:
    if isinstance(content, Html):
        return content
    visible = escape(content).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return Html(visible.replace('"', "&quot;"))


def joined(parts: Iterable[str | None]) -> Html:
    return Html("".join([text(part) for part in parts if part]))


def tag(name: str, /, *children: str | None, **attributes: str | bool | None) -> Html:
    """`name` may be followed by classes, as in `div.card.wide`."""
    name, *classes = name.split(".")
    opening = f'{name} class="{text(" ".join(classes))}"' if classes else name
    for attribute, value in attributes.items():
        if value:
            content = "" if value is True else text(value)
            opening += f' {attribute.replace("_", "-")}="{content}"'
    return Html(f"<{opening}>{joined(children)}</{name}>")


def note(content: str) -> Html:
    return tag("p.note", content)


def command(line: str) -> Html:
    return tag("div.command", tag("code", line), tag("button", "Copy", type="button", hidden=True))


def meter(part: float, whole: float) -> Html:
    share = 100 * min(part / whole, 1) if whole else 0
    return tag("span.meter", tag("span", style=f"width:{share:.1f}%"))


def table(headings: Sequence[str], rows: Iterable[str], style: str) -> Html:
    head = tag("thead", tag("tr", *(tag("th", heading) for heading in headings)))
    return tag(f"table.{style}", head, tag("tbody", *rows))


def row(*cells: str | None, id: str | None = None) -> Html:
    return tag("tr", *(tag("td", cell) for cell in cells), id=id)


def folded(title: str, *content: str | None) -> Html:
    return tag("details.more", tag("summary", title), *content)
