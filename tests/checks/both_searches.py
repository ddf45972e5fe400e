"""Explores with the exact search, and then requires the fuzzer alone to report the same.

The fuzzer runs on a machine of its own, on which a check can be missing. It starts from the exact
search's tests, so that what it finds depends on that machine and not on luck.
"""

import tempfile

from tests import support
from wasmtrail.api.session import Display, Session

_MORE_RUNS = 300
_BACKSTOP_SECONDS = 120


def explore(source, **options):
    """The report and the tests of the exact search."""
    if options.get("engine") == "interpreter":  # It has no fuzzer.
        return support.explore(source, **options)
    with tempfile.TemporaryDirectory() as folder:
        report, tests = support.explore(source, **{**options, "fuzz": "off", "out": folder})
        wanted = faults(report.findings)
        fuzzed = fuzz(source, wanted, len(tests) + _MORE_RUNS, **{**options, "seeds": folder})
    assert faults(fuzzed.findings) >= wanted
    # A wild index is named after whatever the fuzzer's input happened to hit.
    assert {place for _, place in faults(fuzzed.findings)} == {place for _, place in wanted}
    assert "unconfirmed" not in {gap.reason for gap in fuzzed.incomplete}
    return report, tests


def faults(findings):
    return {(each.kind, each.place.line or each.place.offset) for each in findings}


def fuzz(source, wanted, least_runs=0, **options):
    """The report of the fuzzer alone, once it has these faults and has run this many inputs."""
    found = []

    class Watch(Display):
        def finding(self, finding):
            found.append(finding)

        def update(self, progress):
            if faults(found) >= wanted and progress.executions >= least_runs:
                session.stopper.stop("interrupted")

    if isinstance(source, str) and source.lstrip().startswith("("):
        source, options = source.encode(), {**options, "cache": False}
    options = {**options, "fuzz": "only", "jobs": 1, "timeout": _BACKSTOP_SECONDS}
    session = Session(source, options, Watch())
    return session.run()
