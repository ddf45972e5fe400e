"""Puts the sections of the page together."""

from __future__ import annotations

import os
from collections.abc import Sequence
from string import Template

from wasmtrail.report.listing import Listing
from wasmtrail.report.page import charts, code, findings, paths
from wasmtrail.report.page.markup import Html, joined, tag
from wasmtrail.results import Details, Report, Test
from wasmtrail.version import VERSION


def render_page(
    report: Report, details: Details, listing: Listing, tests: Sequence[Test], folder: str
) -> str:
    """`tests` are the first ones."""
    view = code.CodeView(report, listing)
    sections = {
        "Findings": findings.findings(report, view, folder),
        "Unexplored": findings.gaps(report, view, folder),
        "Coverage": view.section(folder),
        "Search": charts.section(report, details),
        "Tree": paths.tree(report, details, tests, view),
        "Tests": paths.table(report, tests, folder),
    }
    shown = {title: content for title, content in sections.items() if content}
    parts = {
        "title": tag("title", f"{report.verdict}: {os.path.basename(report.module)} - wasmtrail"),
        "links": joined(tag("a", title, href=f"#{title.lower()}") for title in shown),
        "verdict": findings.verdict(report, listing.library_functions),
        "sections": joined(
            tag("section", tag("h2", title), content, id=title.lower())
            for title, content in shown.items()
        ),
        "version": Html(VERSION),
    }
    template = Template(_asset("page.html"))
    return template.substitute(parts, style=_asset("page.css"), script=_asset("page.js"))


def _asset(name: str) -> str:
    with open(os.path.join(os.path.dirname(__file__), name), encoding="utf-8") as file:
        return file.read()
