"""Which host a program gets."""

from __future__ import annotations

from wasmtrail.frontend.module import Program
from wasmtrail.guest.environment import Environment
from wasmtrail.linking.host import Host


def host_for(program: Program, environment: Environment, *, silent: bool = False) -> Host:
    """`silent` says that nobody reads the program's output, unless it is to be compared."""
    if not program.is_pair:
        return Host(program, environment, silent=silent)
    from wasmtrail.linking.comparison.host import PairHost

    return PairHost(program, environment)
