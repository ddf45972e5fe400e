"""Runs the compiler and the linker, and stops them when time is up."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import tempfile
import time
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, NamedTuple

from wasmtrail.errors import UsageError


class Command(NamedTuple):
    arguments: Sequence[str | Path]
    environment: Mapping[str, str] = {}
    """Added to this process's own."""
    directory: Path | None = None


class Result(NamedTuple):
    succeeded: bool
    output: str
    """Standard output and standard error together."""


def run(commands: Sequence[Command], deadline: float | None) -> list[Result]:
    """Runs as many at a time as there are cores. None outlives this call."""
    results = []
    waiting = deque(commands)
    running: deque[tuple[subprocess.Popen[bytes], IO[bytes]]] = deque()
    try:
        while waiting or running:
            while waiting and len(running) < (os.cpu_count() or 1):
                running.append(_start(waiting.popleft()))
            process, log = running[0]
            status = process.wait(None if deadline is None else deadline - time.monotonic())
            running.popleft()
            with log:
                log.seek(0)
                results.append(Result(status == 0, os.fsdecode(log.read())))
    except subprocess.TimeoutExpired:
        raise TimeoutError("the time limit passed while compiling the sources") from None
    finally:
        for process, log in running:
            # The whole group, because a compiler driver has children.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            log.close()
    return results


def _start(command: Command) -> tuple[subprocess.Popen[bytes], IO[bytes]]:
    # A file, since a pipe that nobody is reading yet would stall a talkative compiler.
    log = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        process = subprocess.Popen(
            command.arguments,
            cwd=command.directory,
            env={**os.environ, **command.environment},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            process_group=0,
        )
    except OSError as error:
        log.close()
        raise UsageError(f"cannot run {command.arguments[0]}: {error.strerror}") from None
    return process, log
