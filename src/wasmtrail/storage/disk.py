"""Writing that survives a crash, a full disk and a second process."""

from __future__ import annotations

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from wasmtrail.errors import OutputError


@contextmanager
def writing(path: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise OutputError(f"{path} cannot be written: {reason}") from None


def replace_file(path: str, content: bytes, *, durable: bool) -> None:
    """The file is either as it was, or complete. With `durable`, also after a power cut."""
    directory, name = os.path.split(path)
    draft = os.path.join(directory, f".{name}.part")
    os.makedirs(directory, exist_ok=True)
    try:
        with suppress(FileNotFoundError):
            os.unlink(draft)
        with open(draft, "xb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


class DirectoryLock:
    """Raises `BlockingIOError` if it is held. The system releases it when its holder dies."""

    def __init__(self, path: str) -> None:
        self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._descriptor)
            raise
        except OSError:
            pass  # Some network file systems have no locks, and are better used than refused.

    def release(self) -> None:
        with suppress(OSError):  # Closing is not enough once a forked child has a copy.
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)
        os.close(self._descriptor)


class LineLog:
    """A file that grows by whole lines only."""

    def __init__(self, path: str, length: int) -> None:
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        self._waiting = b""
        self.length = length
        try:
            os.ftruncate(self._descriptor, length)
        except OSError:
            os.close(self._descriptor)
            raise

    def add(self, lines: bytes) -> None:
        self._waiting += lines

    def flush(self) -> None:
        """If this fails, the file is as it was, and the lines still wait."""
        data = self._waiting
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]
        except BaseException:
            os.ftruncate(self._descriptor, self.length)
            raise
        self.length += len(data)
        self._waiting = b""

    def sync(self) -> None:
        self.flush()
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)
