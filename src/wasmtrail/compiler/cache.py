"""The cache of compiled code on disk. It only saves time, so any trouble counts as a miss."""

from __future__ import annotations

import os
from contextlib import suppress
from hashlib import sha256

_SHARDS = 64
_MOST_BYTES = 512 << 20  # The size of the whole cache.
_CHECKSUM_SIZE = 32
_LEAST_SIZE = 32 << 10  # Bytes that an entry counts as at least, to keep a shard quick to list.
_TRIMS_PER_FILLING = 16  # How often a shard is trimmed while its own size is written to it.


class CodeCache:
    """A file for each key, in shards that are trimmed apart so that no write lists them all."""

    def __init__(self, directory: str, most_bytes: int = _MOST_BYTES) -> None:
        self._directory = directory
        self._most_in_shard = most_bytes // _SHARDS
        self._is_private = _make_private(directory)

    def get(self, key: bytes) -> bytes | None:
        if not self._is_private:
            return None
        path = self._path(key)
        try:
            with open(path, "rb") as file:
                checksum, content = file.read(_CHECKSUM_SIZE), file.read()
            os.utime(path)
        except OSError:
            return None
        return content if checksum == sha256(key + content).digest() else None

    def put(self, key: bytes, content: bytes) -> None:
        if not self._is_private:
            return
        path = self._path(key)
        partial = f"{path}.{os.urandom(6).hex()}"
        try:
            os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
            with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                file.write(sha256(key + content).digest() + content)
            os.replace(partial, path)
            size = max(len(content), _LEAST_SIZE)
            # Listing costs more than most functions do to compile, so it is done now and then.
            if int.from_bytes(os.urandom(4)) % self._most_in_shard < _TRIMS_PER_FILLING * size:
                self._trim(os.path.dirname(path))
        except OSError:
            with suppress(OSError):
                os.unlink(partial)

    def _path(self, key: bytes) -> str:
        digest = sha256(key).digest()
        return os.path.join(self._directory, f"{digest[0] % _SHARDS:02}", digest.hex())

    def _trim(self, shard: str) -> None:
        with os.scandir(shard) as listing:
            entries = [(entry.stat(), entry.path) for entry in listing]
        room = self._most_in_shard
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
            room -= max(status.st_size, _LEAST_SIZE)
            if room < 0:
                os.unlink(path)


def _make_private(directory: str) -> bool:
    """Makes the folder. False if anyone else can write to it: code from there must not be run."""
    try:
        os.makedirs(directory, mode=0o700, exist_ok=True)
        status = os.stat(directory)
    except OSError:
        return False
    return status.st_uid == os.getuid() and not status.st_mode & 0o022
