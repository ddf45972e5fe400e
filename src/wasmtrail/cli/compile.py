"""`wasmtrail compile`"""

from __future__ import annotations

import os
import sys
from argparse import Namespace

from wasmtrail.cli.common import load_files
from wasmtrail.errors import UsageError
from wasmtrail.frontend.module import Program


def command(arguments: Namespace) -> int:
    is_binary = arguments.emit == "wasm"
    if is_binary and not arguments.output and sys.stdout.isatty():
        raise UsageError("a binary module is not for a terminal: give -o FILE, or redirect it")
    program, _ = load_files(arguments)
    is_there = arguments.output and os.path.exists(arguments.output)
    if is_there and any(os.path.samefile(file, arguments.output) for file in arguments.files):
        raise UsageError(f"{arguments.output} is the input, and would be overwritten")
    content = program.main.binary if is_binary else _staged(program).encode()
    if arguments.output:
        with open(arguments.output, "wb") as file:
            file.write(content)
    else:
        sys.stdout.buffer.write(content)
    return 0


def _staged(program: Program) -> str:
    from wasmtrail.compiler.listing import listing
    from wasmtrail.frontend.source_map import SourceMap
    from wasmtrail.guest.environment import Environment
    from wasmtrail.linking.host import Host
    from wasmtrail.linking.imports import link
    from wasmtrail.linking.store import Store
    from wasmtrail.runtime import Machine

    # Nothing is run, so the module needs no entry.
    module = program.main._replace(start=-1, exports={})
    store = Store(Machine())
    link(program, Host(Program(module, program.libraries), Environment()), store)
    return listing(store.instances[-1], SourceMap(program.main).function_name)
