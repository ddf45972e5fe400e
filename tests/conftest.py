from collections import Counter

import pytest

pytest.register_assert_rewrite("tests.engine.trees", "tests.engine.writing")


def pytest_terminal_summary(terminalreporter):
    """Prints the totals of the counts that tests recorded."""
    totals = Counter()
    for report in terminalreporter.stats.get("passed", ()):
        for name, count in report.user_properties:
            totals[name] += count
    for name, total in sorted(totals.items()):
        terminalreporter.write_line(f"{name}: {total:,}")


def pytest_collection_modifyitems(items):
    """Interpreting millions of tail calls takes longest, so it must not be left for last."""
    items.sort(key=lambda item: not item.name.endswith(("/return_call]", "/return_call_ref]")))
