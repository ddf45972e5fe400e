"""Runs the inputs of a random program in the fuzzer's own loop, and reads how each run ended."""

import struct
from contextlib import closing

from wasmtrail.frontend.load import load_program
from wasmtrail.guest.environment import Environment
from wasmtrail.runtime import Novelty, Origin, Stop, Trap, Value
from wasmtrail.search.fuzzing.runner import FuzzRunner
from wasmtrail.search.job import Job, Settings
from wasmtrail.search.samples import Sample
from wasmtrail.semantics.store import GLOBALS

# The indices of the globals in which a program keeps its three small inputs.
_X, _Y, _Z, _HAS_Z = 0, 1, 4, 5
_MOST_RUNS = 20_000


def fuzzed_outcomes(text, inputs, wanted):
    """Yields the input and the outcome of each run, until all the `wanted` inputs have been run.

    The fuzzer runs inputs of its own among them, to reduce a failing one. So each run's input
    is read from the program's globals.
    """
    job = Job(load_program(text.encode(), "module"), Environment(), Settings(fuzz="only"))
    with closing(FuzzRunner(job, lambda: False, Novelty())) as runner:
        machine, fuzzer, left = runner.machine, runner.fuzzer, set(wanted)
        for x, y, z in inputs:
            as_bytes = '(export "bytes")' in text
            numbers = struct.pack("<Q", z) if as_bytes else struct.pack("<3Q", x, y, z)
            fuzzer.give(Sample(numbers, (bytes((x, y)),) if as_bytes else ()), Origin.SEED)
        while left:
            before = fuzzer.executions
            assert before < _MOST_RUNS, f"{len(left)} inputs were rejected"
            while fuzzer.executions == before:
                runner.fuzz(1)
            if machine.run.stop is Stop.TRAPPED and machine.run.trap is Trap.REJECTED:
                continue
            x, y, z, has_z = (_global(runner, index) for index in (_X, _Y, _Z, _HAS_Z))
            each = inputs[16 * x + 2 * y + z]
            left -= {each} if has_z else {each, (*each[:2], 1)}
            if machine.run.stop is Stop.TRAPPED:
                yield each, (machine.run.trap.name.lower().replace("_", "-"), ())
            elif machine.run.stop is not Stop.OUT_OF_FUEL:  # The fuzzer puts a long run aside.
                yield each, ("return", tuple(value.bits for value in machine.state.slots(2)))


def _global(runner, index):
    return runner.machine.accesses.load(
        GLOBALS, Value(32, runner.main.globals[index].address), 0, 4
    ).bits
