"""The folder of results that `--out` names. `docs/formats.md` describes its files."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import TypeVar

from wasmtrail.errors import InputError, OutputError, UsageError
from wasmtrail.frontend.binary.loading import load_binary
from wasmtrail.frontend.module import Module, Program
from wasmtrail.guest.environment import Environment
from wasmtrail.results import Details, Report, Test
from wasmtrail.storage import formats
from wasmtrail.storage.disk import DirectoryLock, LineLog, replace_file, writing
from wasmtrail.storage.documents import Json, encode, reading
from wasmtrail.storage.plain_inputs import plain_files
from wasmtrail.storage.saved_program import (
    environment_from_json,
    modules_of,
    program_reader,
    program_to_json,
)

T = TypeVar("T")

_REPORT, _TESTS = "report.json", "tests.jsonl"
_PROGRAM, _DETAILS = "state/program.json", "state/details.json"
_MODULE, _SOURCES = "state/module-{}.wasm", "state/sources.json"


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
            folder.lock()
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

    def tests(self, first: int = 0) -> Iterator[Test]:
        file = self._shown(_TESTS)
        for number, line in islice(enumerate(self._test_lines()), first, None):
            yield formats.test_from_line(line, file, number)

    def first_tests(self, most: int, most_bytes: int) -> list[Test]:
        tests: list[Test] = []
        for number, line in enumerate(islice(self._test_lines(), most)):
            tests.append(formats.test_from_line(line, self._shown(_TESTS), number))
            if (most_bytes := most_bytes - len(line)) < 0:
                break
        return tests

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

    def add_tests(self, lines: bytes) -> None:
        assert self._log is not None, "tests are added after `create` or `reopen`"
        self._log.add(lines)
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
        self.lock()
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
        self.lock()
        with writing(self._shown(name)):
            replace_file(self._actual(name), content, durable=durable)

    def finish(self, report: Report, details: Details) -> None:
        """What matters most is written first, in case the disk fills up."""
        self.flush()
        self.write_atomically(_REPORT, formats.encode_report(report))
        for number, finding in enumerate(report.findings):
            for name, content in plain_files(finding, number).items():
                self.write_atomically(name, content, durable=False)
        self.write_atomically(_DETAILS, encode(formats.details_to_json(details)), durable=False)

    def sources(self) -> tuple[dict[str, str], str | None]:
        """The texts that reports show, and the directory that their names are relative to."""
        is_saved = os.path.exists(self._actual(_SOURCES))
        return self.document(_SOURCES, formats.sources_from_json) if is_saved else ({}, None)

    def keep_sources(self, texts: Mapping[str, str], directory: str) -> None:
        content = encode(formats.sources_to_json(texts, directory))
        self.write_atomically(_SOURCES, content, durable=False)

    def make_folder(self, name: str) -> None:
        with writing(self._shown(name)):
            os.makedirs(self._actual(name), exist_ok=True)

    def remove(self, name: str) -> None:
        with suppress(OSError):
            os.unlink(self._actual(name))

    def lock(self) -> None:
        with writing(self.path):
            try:
                self._lock = self._lock or DirectoryLock(self._root)
            except BlockingIOError:
                raise UsageError(f"{self.path} is being written by another wasmtrail") from None

    def close(self) -> None:
        try:
            self._close_log()
        finally:
            if self._lock:
                self._lock.release()
                self._lock = None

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
                self.remove(name)
            with suppress(OSError):
                os.rmdir(self._actual("state"))
            raise
        self._program = program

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
