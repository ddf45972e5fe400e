import os
import stat

import pytest

from tests.support import explore
from wasmtrail.compiler import llvm, units
from wasmtrail.compiler.cache import CodeCache

HOT_LOOP = """(module (import "env" "given" (global $given i32))
  (func (export "main") (result i32) (local $i i32) (local $sum i32)
    (loop $again
      (local.set $sum (i32.add (local.get $sum) (i32.const {step})))
      (local.set $i (i32.add (local.get $i) (i32.const 1)))
      (br_if $again (i32.lt_u (local.get $i) (i32.const 5_000_000))))
    (local.get $sum)))"""


@pytest.fixture
def compilations(monkeypatch, tmp_path):
    """Whether each unit that had to be made was an optimised one."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    seen, pack_baseline, compile_ir = [], units.pack_baseline, llvm.compile_ir
    monkeypatch.setattr(units, "pack_baseline", lambda it: seen.append(False) or pack_baseline(it))
    monkeypatch.setattr(llvm, "compile_ir", lambda it: seen.append(True) or compile_ir(it))
    return seen


def result(step=3, cache=True):
    (test,) = explore(HOT_LOOP.format(step=step), cache=cache)[1]
    return test.outcome.values[0].value


def entries(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_both_tiers_come_from_the_cache_the_second_time(compilations):
    assert [result(), result()] == [15_000_000] * 2
    assert compilations == [False, True]


def test_another_module_is_compiled_anew(compilations):
    assert [result(3), result(4)] == [15_000_000, 20_000_000]


def test_another_cpu_or_llvm_shares_only_baseline_code(compilations, monkeypatch):
    result()
    monkeypatch.setattr(llvm, "version", lambda: "another")
    result()
    assert compilations == [False, True, True]


def test_linking_is_part_of_the_key(compilations):
    text = """(module (import "wasmtrail" "assert" (func $check (param i32)))
      (func (export "main") (call $check (i32.const 0))))"""
    assert explore(text, cache=True)[0].verdict == "bugs"
    functions = {("wasmtrail", "assert"): lambda condition: None}
    assert explore(text, cache=True, functions=functions)[0].verdict == "safe"


def test_no_cache_neither_reads_nor_writes(compilations, tmp_path):
    result(cache=False)
    assert not entries(tmp_path)
    result()
    result(cache=False)
    assert len(compilations) == 6


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-1], lambda data: data[:-9] + b"?" * 9]
)
def test_a_damaged_entry_is_rebuilt(compilations, tmp_path, damage):
    result()
    for path in entries(tmp_path):
        path.write_bytes(damage(path.read_bytes()))
    assert [result(), result()] == [15_000_000] * 2
    assert len(compilations) == 4


def test_the_cache_is_private(compilations, tmp_path):
    result()
    code = tmp_path / "wasmtrail" / "code"
    assert {stat.S_IMODE(path.stat().st_mode) for path in [code, *code.rglob("*")]} == {
        0o700,
        0o600,
    }
    code.chmod(0o777)
    result()
    assert len(compilations) == 4


def test_a_cache_that_cannot_be_made_is_done_without(compilations, tmp_path):
    (tmp_path / "wasmtrail").write_text("a file is in the way")
    assert result() == 15_000_000


def test_the_size_is_bounded_and_the_latest_entry_stays(tmp_path):
    cache = CodeCache(str(tmp_path / "code"), most_bytes=16 << 20)
    for number in range(600):
        cache.put(b"%d" % number, os.urandom(100_000))
    assert 8 << 20 < sum(path.stat().st_size for path in entries(tmp_path)) <= 16 << 20
    assert cache.get(b"599")
