"""The folder of results that `--out` names. `docs/formats.md` describes its files."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from time import monotonic
from typing import TypeVar

from wasmtrail.errors import InputError, OutputError, UsageError
from wasmtrail.frontend.binary import load_binary
from wasmtrail.frontend.module import Module, Program
from wasmtrail.host.environment import Environment
from wasmtrail.report import formats
from wasmtrail.report.disk import DirectoryLock, LineLog, replace_file, writing
from wasmtrail.report.documents import Json, encode, reading
from wasmtrail.report.plain_inputs import plain_files
from wasmtrail.report.saved_program import (
    environment_from_json,
    modules_of,
    program_reader,
    program_to_json,
)
from wasmtrail.report.sources import Sources
from wasmtrail.results import Details, Report, Test

T = TypeVar("T")

_REPORT, _TESTS = "report.json", "tests.jsonl"
_PROGRAM, _DETAILS = "state/program.json", "state/details.json"
_MODULE, _SOURCES, _LCOV = "state/module-{}.wasm", "state/sources.json", "coverage.lcov"
_TESTS_ON_PAGE, _BYTES_OF_TESTS_ON_PAGE = 300, 500_000
_HURRIED_SECONDS = 0.5


class ResultFolder:
    """Any number may read a folder. The first write takes a lock, which `close` gives back."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        """As the user spelled it."""
        self._root = os.path.join(os.getcwd(), path) if not os.path.isabs(path) else self.path
        self._lock: DirectoryLock | None = None
        self._log: LineLog | None = None
        self._program: Program | None = None

    @classmethod
    def create(
        cls, path: str | os.PathLike[str], program: Program, environment: Environment
    ) -> ResultFolder:
        folder = cls(path)
        if os.path.lexists(path) and not os.path.isdir(path):
            raise UsageError(f"{folder.path} is not a folder; choose another with --out")
        with writing(folder.path):
            os.makedirs(path, exist_ok=True)
        try:
            folder._take_lock()
            folder._check_empty()
            folder._store(program, environment)
        except BaseException:
            folder.close()
            raise
        return folder

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> ResultFolder:
        folder = cls(path)
        if not os.path.isdir(path):
            cause = "this is not a folder" if os.path.exists(path) else "no such folder"
            raise InputError(folder.path, cause)
        if not os.path.exists(folder._actual(_PROGRAM)):
            cause = f"not a folder of results, as `explore --out` makes them: it has no {_PROGRAM}"
            raise InputError(folder.path, cause)
        folder.environment()  # Refuses a newer format at once.
        return folder

    def program(self) -> Program:
        if self._program is None:
            self._program = self.document(_PROGRAM, program_reader)(self._load_module)
        return self._program

    def environment(self) -> Environment:
        return self.document(_PROGRAM, environment_from_json)

    def report(self) -> Report:
        if not os.path.exists(self._actual(_REPORT)):
            cause = "it has no report.json yet; if the exploration was killed, go on with --resume"
            raise InputError(self.path, cause)
        return self.document(_REPORT, formats.report_from_json)

    def details(self) -> Details:
        return self.document(_DETAILS, formats.details_from_json)

    def test(self, number: int) -> Test:
        count = 0
        for count, line in enumerate(self._test_lines(), start=1):
            if count == number + 1:
                return formats.test_from_line(line, self._shown(_TESTS), number)
        known = f"they are numbered 0 to {count - 1}" if count else "it holds none"
        raise UsageError(f"{self.path}: there is no test {number}: {known}")

    def tests(self) -> Iterator[Test]:
        file = self._shown(_TESTS)
        for number, line in enumerate(self._test_lines()):
            yield formats.test_from_line(line, file, number)

    def read(self, name: str) -> bytes | None:
        try:
            with open(self._actual(name), "rb") as file:
                return file.read()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._unreadable(name, error) from None

    def document(self, name: str, interpret: Callable[[Json], T]) -> T:
        content = self._required(name)
        with reading(self._shown(name)):
            return interpret(json.loads(content))

    def add_test(self, test: Test) -> None:
        assert self._log is not None, "tests are added after `create` or `reopen`"
        if self._log.add(formats.test_to_line(test)):
            self.flush()

    def flush(self) -> None:
        if self._log:
            with writing(self._shown(_TESTS)):
                self._log.flush()

    def sync(self) -> int:
        """Makes the tests durable, and returns their length in bytes."""
        assert self._log is not None, "tests are synced after `create` or `reopen`"
        with writing(self._shown(_TESTS)):
            self._log.sync()
        return self._log.length

    def reopen(self, length: int) -> None:
        """Drops the tests after the first `length` bytes, and goes on from there."""
        self._take_lock()
        self._close_log()
        if length:
            try:
                with open(self._actual(_TESTS), "rb") as file:
                    file.seek(min(length - 1, os.fstat(file.fileno()).st_size))
                    is_intact = file.read(1) == b"\n"
            except OSError as error:
                raise self._unreadable(_TESTS, error) from None
            if not is_intact:
                cause = "damaged: it lacks tests that the checkpoint counts on"
                raise InputError(self._shown(_TESTS), cause)
        with writing(self._shown(_TESTS)):
            self._log = LineLog(self._actual(_TESTS), length)

    def write_atomically(self, name: str, content: bytes, *, durable: bool = True) -> None:
        self._take_lock()
        with writing(self._shown(name)):
            replace_file(self._actual(name), content, durable=durable)

    def finish(self, report: Report, details: Details) -> None:
        """What matters most is written first, in case the disk fills up."""
        self.flush()
        self.write_atomically(_REPORT, encode(formats.report_to_json(report), indent=2))
        for number, finding in enumerate(report.findings):
            for name, content in plain_files(finding, number).items():
                self.write_atomically(name, content, durable=False)
        self.write_atomically(_DETAILS, encode(formats.details_to_json(details)), durable=False)
        # A search that was told to stop must not then spend long on a large module's listing.
        was_stopped = any(gap.reason in ("timeout", "interrupted") for gap in report.incomplete)
        deadline = monotonic() + _HURRIED_SECONDS if was_stopped else math.inf
        # A resumed search keeps the texts that it began with, but names files from where it runs.
        sources = Sources(report.module, self._sources(report).texts)
        self._write_reports(report, details, sources, deadline)

    def write_reports(self) -> list[str]:
        """Writes the page, SARIF and lcov again from what is saved, and returns their names."""
        self._take_lock()
        report = self.report()
        return self._write_reports(report, self.details(), self._sources(report), math.inf)

    def close(self) -> None:
        try:
            self._close_log()
        finally:
            if self._lock:
                self._lock.release()
                self._lock = None

    def _sources(self, report: Report) -> Sources:
        if not os.path.exists(self._actual(_SOURCES)):
            return Sources(report.module)
        return self.document(_SOURCES, partial(Sources.from_json, report.module))

    def _write_reports(
        self, report: Report, details: Details, sources: Sources, deadline: float
    ) -> list[str]:
        from wasmtrail.report.lcov import render_lcov
        from wasmtrail.report.listing import Listing
        from wasmtrail.report.page import render_page
        from wasmtrail.report.sarif import render_sarif

        listing = Listing(self.program(), report, details, sources, deadline)
        page = render_page(report, details, listing, self._first_tests(), self.path)
        files = {"report.html": page.encode()}
        files["report.sarif"] = encode(render_sarif(report, listing), indent=2)
        if not listing.is_cut_short and (lcov := render_lcov(listing)):
            files[_LCOV] = lcov.encode()
        for name, content in {**files, _SOURCES: encode(sources.to_json())}.items():
            self.write_atomically(name, content, durable=False)
        if _LCOV not in files:
            with suppress(OSError):  # One from before a resume would be out of date.
                os.unlink(self._actual(_LCOV))
        return list(files)

    def _first_tests(self) -> list[Test]:
        tests: list[Test] = []
        room = _BYTES_OF_TESTS_ON_PAGE
        for number, line in enumerate(islice(self._test_lines(), _TESTS_ON_PAGE)):
            tests.append(formats.test_from_line(line, self._shown(_TESTS), number))
            if (room := room - len(line)) < 0:
                break
        return tests

    def _check_empty(self) -> None:
        with writing(self.path):
            names = os.listdir(self._root)
        if os.path.exists(self._actual(_PROGRAM)):
            advice = "go on with --resume, remove it, or choose another folder with --out"
            raise UsageError(f"{self.path} holds earlier results; {advice}")
        if names:
            advice = "choose a new or empty folder with --out"
            raise UsageError(f"{self.path} is not empty: it holds {min(names)!r}; {advice}")

    def _store(self, program: Program, environment: Environment) -> None:
        files = {_MODULE.format(n): module.binary for n, module in enumerate(modules_of(program))}
        files[_PROGRAM] = encode(program_to_json(program, environment), indent=2)
        try:
            for name, content in files.items():
                self.write_atomically(name, content)
            self.reopen(0)
        except OutputError:  # Leave the folder empty, so that the same command can be run again.
            for name in (*files, _TESTS):
                with suppress(OSError):
                    os.unlink(self._actual(name))
            with suppress(OSError):
                os.rmdir(self._actual("state"))
            raise
        self._program = program

    def _take_lock(self) -> None:
        with writing(self.path):
            try:
                self._lock = self._lock or DirectoryLock(self._root)
            except BlockingIOError:
                raise UsageError(f"{self.path} is being written by another wasmtrail") from None

    def _close_log(self) -> None:
        log, self._log = self._log, None
        if log:
            try:
                with writing(self._shown(_TESTS)):
                    log.flush()
            finally:
                log.close()

    def _test_lines(self) -> Iterator[bytes]:
        self.flush()
        try:
            with open(self._actual(_TESTS), "rb") as file:
                # A last line without its end is still being written, or its writer was killed.
                yield from (line for line in file if line.endswith(b"\n"))
        except OSError as error:
            raise self._unreadable(_TESTS, error) from None

    def _load_module(self, number: int) -> Module:
        name = _MODULE.format(number)
        return load_binary(self._required(name), self._shown(name))

    def _required(self, name: str) -> bytes:
        content = self.read(name)
        if content is None:
            raise InputError(self._shown(name), "no such file")
        return content

    def _unreadable(self, name: str, error: OSError) -> InputError:
        return InputError(self._shown(name), f"the file cannot be read: {error.strerror}")

    def _actual(self, name: str) -> str:
        return os.path.join(self._root, name)

    def _shown(self, name: str) -> str:
        return os.path.join(self.path, name)
