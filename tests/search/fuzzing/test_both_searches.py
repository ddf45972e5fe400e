"""The two searches together: nothing starves, and proofs stay exact."""

from pathlib import Path

import pytest

from tests.c_programs import needs_zig
from tests.search.fuzzing.programs import TARGET, WORDS, data_of, first_finding, written
from tests.search.programs import slow_tree
from tests.support import EXAMPLES, ROOT, explore

GUARDED = ROOT / "benchmarks" / "programs" / "guarded"


@needs_zig
@pytest.mark.parametrize("jobs", [1, 2])
def test_the_solver_opens_the_way_and_mutation_goes_on(jobs):
    source = GUARDED / "sealed_machine.c"
    report, _ = explore(source, sym_stdin=48, fail_fast=True, timeout=200, jobs=jobs)
    assert [finding.kind for finding in report.findings] == ["use-after-free"]


@needs_zig
def test_a_seed_repeats_in_fuzzing_alone():
    def found(seed):
        sources = [EXAMPLES / "settings" / name for name in ("target.c", "settings.c")]
        report, _ = explore(sources, sym_stdin=64, fail_fast=True, seed=seed, fuzz="only")
        return report.findings[0].inputs, report.stats.fuzz.executions

    assert found(3) == found(3) != found(4)


@needs_zig
@pytest.mark.parametrize(
    ("body", "lengths"),
    [
        ("if (size > 2) c = data[3];", {3}),
        ("if (size) c = data[size - 1] + data[size % 5];", {1, 2, 3, 4}),
        ("char copy[6]; memcpy(copy, data, size); c = copy[0];", {7, 8}),
        ("char* p = malloc(size); memcpy(p, data, size); if (size == 4) p[size] = 0; c = !p;", {4}),
    ],
)
def test_the_buffer_has_exactly_its_length(body, lengths):
    text = f"volatile char c; {TARGET} {{ {body} return 0; }}"
    report, tests = explore(written(text), sym_stdin=8, fuzz="off", cflags="-O0")
    failing = {len(data_of(test, "stdin")) for test in tests if "overflow" in test.outcome.kind}
    assert report.complete and failing and failing <= lengths


@needs_zig
def test_a_length_is_solved_for_and_not_tried_value_by_value():
    text = f"{TARGET} {{ if (size * 7 == 21007 && data[2999] == 'x') abort(); return 0; }}"
    report, _ = explore(written(text), sym_stdin=4096, fuzz="off")
    assert (report.complete, report.paths) == (True, 3)
    assert len(data_of(report.findings[0], "stdin")) == 3001


@needs_zig
def test_a_bug_beside_a_hard_query_is_found():
    finding, _ = first_finding(
        f"""{TARGET} {{
          if (size < 16) return 0;
          uint64_t hash;
          memcpy(&hash, data, 8);
          for (int i = 0; i < 12; i++) hash = (hash ^ hash >> 31) * hash + 0x9e3779b97f4a7c15;
          if (hash == 0x0123456789abcdef) return 0;
          if (hash % 251 == 7 && hash % 13 == 1) abort();
          return 0;
        }}""",
        sym_stdin=16,
    )
    assert finding.kind == "unreachable"


def test_a_finished_tree_is_the_same_with_and_without_fuzzing():
    def explored(fuzz):
        report, tests = explore(slow_tree(8, 2_000_000), fuzz=fuzz)
        assert bool(report.stats.fuzz.executions) == (fuzz == "auto")
        findings = [(finding.kind, finding.paths) for finding in report.findings]
        return report.complete, report.coverage, findings, sorted(test.path for test in tests)

    assert explored("auto") == explored("off")


@needs_zig
def test_an_unfinished_tree_is_incomplete_and_its_seed_repeats():
    Path("seeds").mkdir()
    Path("seeds/first").write_bytes(b"1 end")

    def explored():
        report, tests = explore(written(WORDS), sym_stdin=24, max_paths=3000, seeds="seeds")
        assert (report.verdict, report.paths) == ("incomplete", len(tests))
        assert report.stats.fuzz.executions and report.stats.fuzz.corpus
        return report.stats.fuzz.executions, tests

    assert explored() == explored()


def test_nothing_is_fuzzed_beside_a_concrete_run_that_no_input_can_leave():
    text = """(module (func (export "main") (param $x i32) (local $i i32)
      (loop (br_if 0 (i32.ne (local.tee $i (i32.add (local.get $i) (i32.const 1)))
                             (i32.const 400_000_000))))
      (if (local.get $x) (then nop))))"""
    report, _ = explore(text)
    assert (report.verdict, report.paths, report.stats.fuzz.executions) == ("safe", 2, 0)
