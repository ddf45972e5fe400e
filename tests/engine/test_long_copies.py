"""Bulk operations go in chunks of 2 MiB, between which they can be stopped."""

import pytest

from tests.support import explore
from wasmtrail.runtime import Halt, Machine, Stop, Trap, Value

LENGTH = 5 << 20


@pytest.mark.parametrize(("source", "destination"), [(0, 3), (3, 0)])
def test_a_long_copy_may_overlap(source, destination):
    marks = [0, 1, (2 << 20) - 1, 2 << 20, (3 << 20) - 1, 3 << 20, 4 << 20, LENGTH - 1]
    plant = "".join(
        f"(i32.store8 (i32.const {source + at}) (i32.const {n}))" for n, at in enumerate(marks, 1)
    )
    read = "".join(f"(i32.load8_u (i32.const {destination + at}))" for at in marks)
    _, (test,) = explore(f"""(module (memory 100) (func (export "f") (result {"i32 " * len(marks)})
      {plant}
      (memory.copy (i32.const {destination}) (i32.const {source}) (i32.const {LENGTH}))
      {read}))""")
    assert [value.value for value in test.outcome.values] == list(range(1, len(marks) + 1))


def test_a_long_fill_can_be_interrupted():
    machine = Machine()
    space = machine.state.add_space(LENGTH, LENGTH, Trap.MEMORY_OUT_OF_BOUNDS)
    machine.run.interrupts = lambda: True
    with pytest.raises(Halt):
        machine.accesses.fill(space, Value(32, 0), Value(8, 1), Value(32, LENGTH))
    assert (machine.run.stop, machine.accesses.read(space, LENGTH - 1, 1)) == (
        Stop.INTERRUPTED,
        b"\0",
    )
