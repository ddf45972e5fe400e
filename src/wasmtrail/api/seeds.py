"""Finds the inputs that `--seeds` points at."""

from __future__ import annotations

import glob
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

from wasmtrail.errors import InputError
from wasmtrail.search.samples import Sample, sample_of
from wasmtrail.search.seed_supply import StoredSeed
from wasmtrail.search.tree.seeds import Seed
from wasmtrail.storage import corpus
from wasmtrail.storage.folder import ResultFolder
from wasmtrail.storage.formats import test_from_line

_MOST_BYTES = 1 << 20


def find_seeds(directory: str) -> list[StoredSeed]:
    """A damaged one is refused now, but none is kept: together they may not fit in memory."""
    seeds: list[StoredSeed] = []
    try:
        if os.path.exists(tests := os.path.join(directory, "tests.jsonl")):
            seeds += _seeds_of_tests(ResultFolder.open(directory), tests)
            folders = glob.glob(os.path.join(glob.escape(directory), corpus.FOLDER))
        else:
            folders = _folders_of_afl(directory) or [directory]
        seeds += [_seed_of_file(path) for folder in folders for path in _files_in(folder)]
    except OSError as error:
        cause = f"the seeds cannot be read: {error.strerror}"
        raise InputError(error.filename or directory, cause) from None
    return seeds


def _seeds_of_tests(folder: ResultFolder, path: str) -> Iterator[StoredSeed]:
    with open(path, "rb") as lines:
        for test in folder.tests():
            read = partial(_read_again, _read_test, path, lines.tell())
            yield StoredSeed(read, _first_length(sample_of(test.inputs)), is_sample=False)
            lines.readline()


def _seed_of_file(path: str) -> StoredSeed:
    read = partial(_read_again, _read_file, path, 0)
    with open(path, "rb") as file:
        if corpus.is_sample(path):
            return StoredSeed(read, _first_length(corpus.read_sample(path, file.read())), True)
        return StoredSeed(read, min(os.fstat(file.fileno()).st_size, _MOST_BYTES), False)


def _first_length(sample: Sample) -> int:
    return len(sample.strings[0]) if sample.strings else 0


def _read_again(
    interpret: Callable[[str, BinaryIO], Seed | Sample], path: str, offset: int
) -> Seed | Sample:
    """A fuzzer that is still running may have removed or changed the file since it was found."""
    try:
        with open(path, "rb") as file:
            file.seek(offset)
            return interpret(path, file)
    except (OSError, InputError):
        return b""


def _read_test(path: str, file: BinaryIO) -> Seed:
    return test_from_line(file.readline(), path).inputs


def _read_file(path: str, file: BinaryIO) -> bytes | Sample:
    if corpus.is_sample(path):
        return corpus.read_sample(path, file.read())
    return file.read(_MOST_BYTES)


def _folders_of_afl(directory: str) -> list[str]:
    """Its output has logs and settings beside the inputs, for each of its instances."""
    patterns = (
        os.path.join(glob.escape(directory), *part, "fuzzer_stats") for part in ((), ("*",))
    )
    instances = sorted(os.path.dirname(path) for pattern in patterns for path in glob.glob(pattern))
    folders = (os.path.join(each, name) for each in instances for name in ("crashes", "queue"))
    return list(filter(os.path.isdir, folders))


def _files_in(folder: str) -> Iterator[str]:
    """Like libFuzzer, it goes into folders, unless they are hidden."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.is_file():
            yield entry.path
        elif entry.is_dir(follow_symlinks=False) and not entry.name.startswith("."):
            yield from _files_in(entry.path)
