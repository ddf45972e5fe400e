"""Runs a command line, and turns whatever goes wrong into a message and an exit code."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from time import monotonic
from typing import NoReturn

from wasmtrail.cli.arguments import parse
from wasmtrail.errors import EngineError, WasmtrailError
from wasmtrail.version import VERSION

BAD_USAGE, ENGINE_FAULT, INTERRUPTED, BROKEN_PIPE = 2, 70, 130, 141


def main() -> NoReturn:
    gc.set_threshold(100_000)  # Staging and decoding make many objects, and few cycles.
    _prepare_streams()
    code = execute(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    # Tearing down takes time, and would wait for a compilation that was left behind.
    os._exit(code)


def _prepare_streams() -> None:
    """A closed one leads nowhere from now on, so that no file of results takes its place."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
        name = ("stdin", "stdout", "stderr")[descriptor]
        setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r", closefd=False))
    os.close(descriptor)
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]


def execute(argv: Sequence[str]) -> int:
    started = monotonic()
    try:
        arguments = parse(argv)
        arguments.started, arguments.words = started, argv
        code: int = import_module(f"wasmtrail.cli.{arguments.command}").command(arguments)
        sys.stdout.flush()
    except SystemExit as exit:
        return int(exit.code or 0)
    except KeyboardInterrupt:
        return _complain("interrupted", INTERRUPTED)
    except BrokenPipeError:
        return BROKEN_PIPE
    except EngineError as error:
        return _report_fault(argv, str(error))
    except WasmtrailError as error:
        return _complain(f"error: {error}", BAD_USAGE)
    except OSError as error:
        return _complain(f"error: {error.filename or 'output'}: {error.strerror}", BAD_USAGE)
    except MemoryError:
        return _complain("error: there is not enough memory or address space", BAD_USAGE)
    except Exception:
        import traceback

        return _report_fault(argv, traceback.format_exc())
    return code


def _complain(message: str, code: int) -> int:
    from wasmtrail.report.wording import escape

    with suppress(OSError):
        print("wasmtrail: " + "\n".join(map(escape, message.split("\n"))), file=sys.stderr)
    return code


def _report_fault(argv: Sequence[str], cause: str) -> int:
    import platform
    import shlex

    return _complain(
        f"internal error: {cause}\n"
        "This is a fault of wasmtrail, not of your program. In a bug report, please include the\n"
        "files you gave, this whole message, and:\n"
        f"  wasmtrail {VERSION}, Python {platform.python_version()}\n"
        f"  {platform.platform()}\n"
        f"  {shlex.join(['wasmtrail', *argv])}",
        ENGINE_FAULT,
    )
