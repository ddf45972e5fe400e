"""A search order is one class and one line in `ORDERS`."""

import subprocess
import sys

import pytest

from tests.search.programs import independent_branches, low_bits
from tests.support import explore
from wasmtrail import UsageError
from wasmtrail.cli.arguments import parse
from wasmtrail.search.tree import orders


class FirstInFirstOut(orders.Order):
    taken = 0

    def __init__(self, seed, novelty):
        self.branches = []

    def add(self, branches):
        self.branches += branches

    def take(self):
        FirstInFirstOut.taken += 1
        return self.branches.pop(0)

    def clear(self):
        self.branches.clear()

    def __len__(self):
        return len(self.branches)

    def __iter__(self):
        return iter(self.branches)


@pytest.fixture
def fifo(monkeypatch):
    monkeypatch.setitem(orders.ORDERS, "fifo", FirstInFirstOut)
    monkeypatch.setattr(FirstInFirstOut, "taken", 0)


def test_a_new_order_chooses_every_branch(fifo, monkeypatch):
    monkeypatch.setattr(orders, "_PLATEAU_AFTER", -1)  # The runtime would take over, if it might.
    report, tests = explore(independent_branches(6), search="fifo", fuzz="off")
    assert report.verdict == "safe"
    assert sorted(low_bits(tests, 6)) == list(range(2**6))
    assert FirstInFirstOut.taken == 2**6 - 1


def test_the_command_line_and_the_api_know_a_new_order(fifo, capsys):
    assert parse(["explore", "a.wat", "--search", "fifo"]).search == "fifo"
    with pytest.raises(SystemExit):
        parse(["explore", "--help"])
    assert "{coverage,dfs,bfs,random,fifo}" in capsys.readouterr().out
    with pytest.raises(UsageError, match="one of coverage, dfs, bfs, random, fifo, not 'lifo'"):
        explore(independent_branches(1), search="lifo")


def test_listing_the_orders_does_not_load_the_runtime():
    script = (
        "import sys; from wasmtrail.cli.program import execute; execute(['explore', '--help']); "
        "sys.exit('wasmtrail.runtime' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
