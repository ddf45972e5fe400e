"""Reads the inputs that `--seeds` points at."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterator

from wasmtrail.errors import InputError
from wasmtrail.search.samples import Sample
from wasmtrail.search.tree.seeds import Seed
from wasmtrail.storage import corpus
from wasmtrail.storage.folder import ResultFolder

_MOST_BYTES = 1 << 20


def read_seeds(directory: str) -> tuple[list[Seed], list[Sample]]:
    """Those for both searches, and those that only the fuzzer can take."""
    seeds: list[Seed] = []
    samples = []
    try:
        if os.path.exists(os.path.join(directory, "tests.jsonl")):
            seeds += [test.inputs for test in ResultFolder.open(directory).tests()]
            folders = glob.glob(os.path.join(glob.escape(directory), corpus.FOLDER))
        else:
            folders = _folders_of_afl(directory) or [directory]
        for path in (path for folder in folders for path in _files_in(folder)):
            with open(path, "rb") as file:
                content = file.read() if path.endswith(".json") else file.read(_MOST_BYTES)
            if sample := corpus.read_sample(path, content):
                samples.append(sample)
            else:
                seeds.append(content)
    except OSError as error:
        cause = f"the seeds cannot be read: {error.strerror}"
        raise InputError(error.filename or directory, cause) from None
    return seeds, samples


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
