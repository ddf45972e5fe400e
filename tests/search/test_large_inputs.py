"""The limit on memory holds for long inputs, many seeds and single large instructions."""

import os
from pathlib import Path
from random import Random

import pytest

from tests.search.test_limits import measured
from tests.support import explore
from wasmtrail.search.seed_supply import SeedSupply, StoredSeed
from wasmtrail.workers.exchange import Exchange

MIB = 1 << 20
FAILS_ON_FIVE = "(if (i32.eq (local.get $x) (i32.const 5)) (then unreachable))"


def before_a_bug(declarations, body):
    return f"""(module {declarations}
      (func (export "f") (param $x i32) (local $at i32) {body} {FAILS_ON_FIVE}))"""


def reading(length, test="(i32.load8_u (i32.const {last}))", wanted=7):
    """Reads that much of standard input to address 16, and fails if the test gives `wanted`."""
    return f"""(module
      (import "wasi_snapshot_preview1" "fd_read"
        (func $read (param i32 i32 i32 i32) (result i32)))
      (memory (export "memory") 17)
      (func (export "_start")
        (i32.store (i32.const 0) (i32.const 16)) (i32.store (i32.const 4) (i32.const {length}))
        (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8)))
        (if (i32.eq {test.format(last=15 + length)} (i32.const {wanted})) (then unreachable))))"""


def reasons(report):
    return {gap["reason"] for gap in report["incomplete"]}


@pytest.mark.parametrize(
    ("declarations", "body"),
    [
        (
            "(type $a (array i64))",
            "(drop (array.new $a (i64.const 7) (i32.const 60000000)))",
        ),
        (
            "(table $t 0 funcref) (func $g) (elem declare func $g)",
            """(drop (table.grow $t (select (result funcref) (ref.func $g) (ref.null func)
              (local.get $x)) (i32.const 10000000)))""",
        ),
        (
            "(memory 65536)",
            """(loop (i32.store (local.get $at) (i32.const 1))
              (br_if 0 (local.tee $at (i32.add (local.get $at) (i32.const 4096)))))""",
        ),
    ],
    ids=["array.new", "table.grow", "a store to each page"],
)
def test_a_path_that_is_too_large_is_a_gap(declarations, body, tmp_path):
    text = before_a_bug(declarations, body)
    report, peak = measured(tmp_path, text, "--max-memory", "200M")
    assert "max-memory" in reasons(report)
    assert peak < 200


def test_the_fuzzer_starts_afresh_after_each_run_that_outgrows_the_memory(tmp_path):
    """A call between two functions must not lead into the code of the machine before."""
    fill = "(func $fill (memory.fill (i32.const 0) (i32.const 1) (i32.const 0x40000000)))"
    text = before_a_bug(
        f"(memory 16384) {fill}", "(if (i32.ge_u (local.get $x) (i32.const 0)) (then (call $fill)))"
    )
    report, peak = measured(tmp_path, text, "--max-memory", "200M", "--fuzz", "only")
    assert (reasons(report), report["stats"]["fuzz"]["executions"] >= 8) == ({"fuzz-only"}, True)
    assert peak < 200


@pytest.mark.parametrize(("byte", "size"), [(0, 1000 * MIB), (1, 150 * MIB)])
def test_confirming_a_finding_stays_within_the_limit(byte, size, tmp_path):
    body = f"(memory.fill (i32.const 0) (i32.const {byte}) (i32.const {size}))"
    text = before_a_bug(f"(memory {size >> 16})", body)
    report, peak = measured(tmp_path, text, "--max-memory", "350M", "--fuzz", "off")
    assert (len(report["findings"]), report["paths"], reasons(report)) == (1, 2, set())
    assert peak < 350


def test_a_mebibyte_of_input_is_explored_beside_unread_files(tmp_path):
    files = [f"--sym-file=file{number}:{MIB}" for number in range(2)]
    options = ["--sym-stdin", MIB, *files, "--max-memory", "400M", "--out", tmp_path / "out"]
    report, peak = measured(tmp_path, reading(MIB), *options)
    assert (report["paths"], reasons(report)) == (2, set())
    assert Path(tmp_path, "out/findings/0/stdin").read_bytes()[MIB - 1] == 7
    assert peak < 400


@pytest.mark.parametrize("fuzz", ["off", "only"])
def test_seeds_that_do_not_fit_together_are_all_run(fuzz, tmp_path):
    """Only the last one fails, in a way that the fuzzer would not find by itself."""
    (tmp_path / "seeds").mkdir()
    for number in range(400):
        seed = tmp_path / "seeds" / f"{number:03}"
        seed.write_bytes(Random(number).randbytes(4))
        os.truncate(seed, MIB)
    key = int.from_bytes(Random(399).randbytes(4), "little")
    test = "(i32.mul (i32.load (i32.const 16)) (i32.const 0x9e3779b1))"
    text = reading(4, test, key * 0x9E3779B1 % (1 << 32))
    length = MIB if fuzz == "only" else 4
    options = ["--seeds", tmp_path / "seeds", "--sym-stdin", length, "--fuzz", fuzz, "--fail-fast"]
    report, peak = measured(tmp_path, text, *options, "--max-memory", "300M", "--timeout", 60)
    assert report["findings"][0]["inputs"][0]["hex"][:8] == key.to_bytes(4, "little").hex()
    assert peak < 300


def test_each_later_batch_of_seeds_goes_to_one_worker_that_has_run_the_last():
    seeds = [StoredSeed(lambda n=n: bytes([n]) * 100, 100, False) for n in range(3)]
    exchange = Exchange(SeedSupply(seeds, (), room=1).next_batch)
    assert exchange.news_for(0) == []
    exchange.wanting_seeds |= {0, 1}
    given = [exchange.news_for(worker) for worker in (1, 1, 0)]
    assert [[sample.strings[0][0] for sample in each] for each in given] == [[0], [], [1]]


def test_no_more_workers_start_than_fit():
    report, _ = explore(before_a_bug("", ""), jobs=8, max_memory="150M")
    assert (report.paths, report.stats.workers) == (2, 1)
