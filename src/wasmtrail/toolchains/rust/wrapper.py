"""The script through which Cargo runs rustc when it builds proofs.

Cargo can neither build a program as a library, nor give flags to a package's library while it
builds another of its targets. The proofs of several targets need both, to meet in one module.

The first argument is a JSON list of the flags for the library, and the rest is rustc's command.
"""

from __future__ import annotations

import json
import os
import sys

OUTPUT = "WASMTRAIL_RLIB"
"""The variable that says where a program is to be written as a library."""
AS_LIBRARY = "--cfg=wasmtrail_as_library"
"""Marks the command of that program."""


def rewritten(command: list[str], library_flags: list[str]) -> list[str]:
    kinds = {at + 1 for at, word in enumerate(command) if word == "--crate-type"}
    if AS_LIBRARY in command:
        kept = [word for at, word in enumerate(command) if not {at, at + 1} & kinds]
        kept = ["--cfg=test" if word == "--test" else word for word in kept]
        return [*kept, "--crate-type=rlib", f"--emit=link={os.environ[OUTPUT]}"]
    is_explored = "CARGO_PRIMARY_PACKAGE" in os.environ and "--target" in command
    is_library = any(command[at] in ("lib", "rlib") for at in kinds)
    is_query = any(word.startswith("--print") for word in command)
    return command + library_flags if is_explored and is_library and not is_query else command


if __name__ == "__main__":
    os.execvp(sys.argv[2], rewritten(sys.argv[2:], json.loads(sys.argv[1])))
