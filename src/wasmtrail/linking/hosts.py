"""Chooses the host: an ordinary one, or one that compares a pair of modules."""

from __future__ import annotations

from wasmtrail.frontend.module import Program
from wasmtrail.guest.environment import Environment
from wasmtrail.harnesses import fuzzer
from wasmtrail.linking.entry import choose_entry
from wasmtrail.linking.host import Host


def is_fuzz_target(program: Program, environment: Environment) -> bool:
    """Whether the program, or either module of a pair, is a libFuzzer target."""
    sides = map(Program, program.modules) if program.is_pair else (program,)
    return any(map(fuzzer.asks_for_buffer, program.modules)) or any(
        choose_entry(side, environment).takes_buffer for side in sides
    )


def host_for(program: Program, environment: Environment, *, silent: bool = False) -> Host:
    """`silent` says that nobody reads the program's output, unless it is to be compared."""
    if not program.is_pair:
        return Host(program, environment, silent=silent)
    from wasmtrail.linking.comparison.host import PairHost

    return PairHost(program, environment)
