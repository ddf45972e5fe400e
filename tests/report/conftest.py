import pytest

from tests.support import explore

GATE = """\
(module
  (func $never (result i32)
    (i32.const 1))
  (func $gate (export "gate") (param $x i32) (param $y i32) (result i32)
    (if (i32.lt_s (local.get $x) (i32.const 10))
      (then (return (i32.const 0))))
    (if (i32.lt_s (local.get $x) (i32.const 5))
      (then
        (drop (call $never))))
    ;; </p> <b>
    (i32.div_u (local.get $x) (local.get $y))))
"""


@pytest.fixture
def results(tmp_path, monkeypatch):
    """The folder of a real run: three paths, of which one divides by zero on line 11."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my gate.wat").write_text(GATE)
    explore("my gate.wat", out="out", entry="gate", snapshots="always")
    return tmp_path / "out"
