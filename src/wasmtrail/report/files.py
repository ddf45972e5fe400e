"""Writes the page, SARIF and lcov into a folder of results."""

from __future__ import annotations

import math
from dataclasses import replace
from time import monotonic

from wasmtrail.report.lcov import render_lcov
from wasmtrail.report.listing import Listing
from wasmtrail.report.page import render_page
from wasmtrail.report.sarif import render_sarif
from wasmtrail.report.sources import Sources
from wasmtrail.results import Details, Report
from wasmtrail.search.reach import measure_reach
from wasmtrail.storage.documents import encode
from wasmtrail.storage.folder import ResultFolder

_LCOV = "coverage.lcov"
_TESTS_ON_PAGE, _BYTES_OF_TESTS_ON_PAGE = 300, 500_000
_HURRIED_SECONDS = 0.5


def write_results(folder: ResultFolder, report: Report, details: Details) -> None:
    """Stores the results of a search that has just ended, and then shows them."""
    folder.finish(report, details)
    # A search that was told to stop must not then spend long on a large module's listing.
    was_stopped = any(gap.reason in ("timeout", "interrupted") for gap in report.incomplete)
    deadline = monotonic() + _HURRIED_SECONDS if was_stopped else math.inf
    # A resumed search keeps the texts that it began with, but names files from where it runs.
    texts, _ = folder.sources()
    _write(folder, report, details, Sources(report.module, texts), deadline)


def rewrite_reports(folder: ResultFolder) -> list[str]:
    """From what is saved. Returns the names of the files."""
    folder.lock()
    report = folder.report()
    sources = Sources(report.module, *folder.sources())
    details = folder.details()
    report = replace(
        report, reach=report.reach or measure_reach(folder.program(), details.executed)
    )
    return _write(folder, report, details, sources, math.inf)


def _write(
    folder: ResultFolder, report: Report, details: Details, sources: Sources, deadline: float
) -> list[str]:
    listing = Listing(folder.program(), report, details, sources, deadline)
    tests = folder.first_tests(_TESTS_ON_PAGE, _BYTES_OF_TESTS_ON_PAGE)
    files = {"report.html": render_page(report, details, listing, tests, folder.path).encode()}
    files["report.sarif"] = encode(render_sarif(report, listing), indent=2)
    if not listing.is_cut_short and (lcov := render_lcov(listing)):
        files[_LCOV] = lcov.encode()
    for name, content in files.items():
        folder.write_atomically(name, content, durable=False)
    folder.keep_sources(sources.texts, sources.directory)
    if _LCOV not in files:
        folder.remove(_LCOV)  # One from before a resume would be out of date.
    return list(files)
