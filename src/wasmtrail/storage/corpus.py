"""The folder `corpus`: few inputs that together reach all that was covered."""

from __future__ import annotations

import json
import struct
from hashlib import sha1

from wasmtrail.results import FORMAT
from wasmtrail.search.samples import Corpus, Sample
from wasmtrail.storage.documents import (
    Json,
    as_count,
    as_tuple,
    check_format,
    encode,
    expect,
    reading,
)
from wasmtrail.storage.folder import ResultFolder

FOLDER = "corpus"
_SUFFIX = ".sample.json"


def sample_to_json(sample: Sample) -> Json:
    numbers = [number for (number,) in struct.iter_unpack("<Q", sample.numbers)]
    return {"numbers": numbers, "strings": [string.hex() for string in sample.strings]}


def sample_from_json(data: Json) -> Sample:
    numbers = as_tuple(as_count, data["numbers"])
    strings = as_tuple(lambda string: bytes.fromhex(expect(str, string)), data["strings"])
    return Sample(struct.pack(f"<{len(numbers)}Q", *numbers), strings)


def is_sample(path: str) -> bool:
    """Otherwise it is a plain file."""
    return path.endswith(_SUFFIX)


def read_sample(path: str, content: bytes) -> Sample:
    with reading(path):
        check_format(data := json.loads(content))
        return sample_from_json(data)


class CorpusWriter:
    def __init__(self, folder: ResultFolder, earlier: Corpus) -> None:
        """Of what the folder holds, only files of the `earlier` corpus are ever removed."""
        self._folder = folder
        self._names = {sample: _file_of(sample)[0] for sample in earlier}
        self._written: set[Sample] = set()

    def write(self, corpus: Corpus) -> None:
        self._folder.make_folder(FOLDER)
        for sample, covers in corpus.items():
            if covers and sample not in self._written:
                self._names[sample], content = _file_of(sample)
                self._folder.write_atomically(self._names[sample], content, durable=False)
                self._written.add(sample)
        for sample in [sample for sample in self._names if not corpus.get(sample)]:
            self._folder.remove(self._names.pop(sample))
            self._written.discard(sample)


def _file_of(sample: Sample) -> tuple[str, bytes]:
    """One string of bytes is a plain file, named as libFuzzer would name it."""
    if not sample.numbers and len(sample.strings) == 1:
        content, suffix = sample.strings[0], ""
    else:
        content, suffix = encode({"format": FORMAT, **sample_to_json(sample)}), _SUFFIX
    return f"{FOLDER}/{sha1(content, usedforsecurity=False).hexdigest()}{suffix}", content
