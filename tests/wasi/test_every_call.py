"""Each call, with mixes of telling arguments, against Wasmtime's own WASI."""

import os
import struct
from itertools import count, product
from random import Random

import pytest
import wasmtime

from tests.wasi.systems import (
    BUFFER,
    CREATE,
    DIRECTORY,
    OTHER_PATH,
    PATH,
    READ,
    RESULT,
    ROOT,
    WRITE,
    Model,
    both,
)
from wasmtrail.wasi.calls import PREVIEW_1

EINVAL = 28
# Opened in this order, after the standard streams and the root.
OPENED = {
    "read": ("f", 0, READ),
    "write": ("f", 0, WRITE),
    "both": ("f", 0, READ | WRITE),
    "no rights": ("f", 0, 0),
    "append": ("f", 0, WRITE, 1),
    "empty": ("e", CREATE, READ | WRITE),
    "directory": ("d", DIRECTORY, READ),
}
FDS = {"stdin": 0, "stdout": 1, "root": ROOT, **dict(zip(OPENED, count(4))), "closed": 99}
BASES = ("root", "directory", "both", "stdin", "closed")
PATHS = ("f", "d", "new", "d/new", "d/sub", "f/", "d/", "new/", "f/x", ".", "d/.", "d/..", "", "/f")


def prepare(system):
    for directory in ("d", "d/sub"):
        system.call("path_create_directory", ROOT, *system.path(directory))
    fd = system.open("f", CREATE)[1]
    system.put(fd, b"0123456789")
    system.call("fd_close", fd)
    for name, arguments in OPENED.items():
        assert system.open(*arguments) == (0, FDS[name])


def status(system, fd):
    errno = system.call("fd_fdstat_get", fd, RESULT)
    return errno or struct.unpack("<BxH4xQQ", system.read(RESULT, 24))


def state(system):
    """All that the program can see, but for times and the numbers of files."""
    named = [system.attributes("path_filestat_get", ROOT, 1, *system.path(p)) for p in PATHS[:5]]
    opened = [(status(system, fd), system.seek(fd, 0, 1)) for fd in FDS.values()]
    return named, opened, system.get(FDS["read"], 99, 0), system.listing(ROOT)


def opening(s, path, how, rights, flags):
    errno, fd = s.open(path, how, rights, flags)
    return errno or (fd, status(s, fd), s.get(fd, 3), s.put(fd, b"ab"))


def polling(s, *subscriptions):
    for number, (type, subject, flags) in enumerate(subscriptions):
        s.write(
            PATH + 48 * number, struct.pack("<QB7xI4xQQH6x", number, type, subject, 9, 0, flags)
        )
    errno = s.call("poll_oneoff", PATH, BUFFER, len(subscriptions), RESULT)
    return errno or [*struct.iter_unpack("<QHB5xQH6x", s.read(BUFFER, 32 * s.number(RESULT, 4)))]


def on_descriptor(name, *choices):
    return lambda s, fd, *rest: s.call(name, FDS[fd], *rest), FDS, *choices


def on_path(name, *rest, lookup=()):
    return lambda s, fd, path: s.call(name, FDS[fd], *lookup, *s.path(path), *rest), BASES, PATHS


def on_paths(name, *lookup):
    def run(s, old, new):
        return s.call(name, ROOT, *lookup, *s.path(old), ROOT, *s.path(new, OTHER_PATH))

    return run, PATHS, PATHS


OFFSETS = (0, 4, 50, -1)
CALLS = {
    "clock_res_get": (lambda s, clock: s.call("clock_res_get", clock, RESULT), range(5)),
    "clock_time_get": (lambda s, clock: s.call("clock_time_get", clock, 0, RESULT), range(5)),
    "fd_advise": on_descriptor("fd_advise", (0,), (4,), (0, 5, 6)),
    "fd_allocate": on_descriptor("fd_allocate", (0,), (40,)),
    "fd_close": on_descriptor("fd_close"),
    "fd_datasync": on_descriptor("fd_datasync"),
    "fd_fdstat_get": (lambda s, fd: status(s, FDS[fd]), FDS),
    "fd_fdstat_set_flags": on_descriptor("fd_fdstat_set_flags", (0, 1, 2, 4, 16, 32)),
    "fd_fdstat_set_rights": on_descriptor("fd_fdstat_set_rights", (0,), (0,)),
    "fd_filestat_get": (lambda s, fd: s.attributes("fd_filestat_get", FDS[fd]), FDS),
    "fd_filestat_set_size": on_descriptor("fd_filestat_set_size", OFFSETS),
    "fd_filestat_set_times": on_descriptor("fd_filestat_set_times", (1,), (1,), (0, 3, 5, 10, 16)),
    "fd_pread": (lambda s, fd, *rest: s.get(FDS[fd], *rest), FDS, (0, 3), OFFSETS),
    "fd_prestat_dir_name": on_descriptor("fd_prestat_dir_name", (BUFFER,), (0, 1)),
    "fd_prestat_get": on_descriptor("fd_prestat_get", (RESULT,)),
    "fd_pwrite": (lambda s, fd, *rest: s.put(FDS[fd], *rest), FDS, (b"", b"ab"), OFFSETS),
    "fd_read": (lambda s, fd, size: s.get(FDS[fd], size), FDS, (0, 3, 99)),
    "fd_readdir": (lambda s, fd: s.listing(FDS[fd]), FDS),
    "fd_renumber": on_descriptor("fd_renumber", (0, ROOT, FDS["both"], 99)),
    "fd_seek": (lambda s, fd, *rest: s.seek(FDS[fd], *rest), FDS, (4, -1, -11), range(4)),
    "fd_sync": on_descriptor("fd_sync"),
    "fd_tell": on_descriptor("fd_tell", (RESULT,)),
    "fd_write": (lambda s, fd, data: s.put(FDS[fd], data), FDS, (b"", b"ab")),
    "path_create_directory": on_path("path_create_directory"),
    "path_filestat_get": on_path("path_filestat_get", RESULT, lookup=(1,)),
    "path_filestat_set_times": on_path("path_filestat_set_times", 1, 1, 5, lookup=(1,)),
    "path_link": on_paths("path_link", 0),
    "path_open": (opening, PATHS, (0, 1, 2, 3, 4, 5, 8, 9), (0, READ, WRITE), (0,)),
    "path_open with flags": (
        opening,
        ("f", "d", "new"),
        (0, 1, 9),
        (READ, WRITE),
        (1, 2, 4, 8, 16, 32),
    ),
    "path_readlink": on_path("path_readlink", BUFFER, 9, RESULT),
    "path_remove_directory": on_path("path_remove_directory"),
    "path_rename": on_paths("path_rename"),
    "path_unlink_file": on_path("path_unlink_file"),
    "poll_oneoff": (lambda s, type, fd: polling(s, (type, FDS[fd], 0)), (1, 2, 3), FDS),
    "poll_oneoff on clocks": (lambda s, *clock: polling(s, (0, *clock)), range(5), range(3)),
    "sched_yield": (lambda s: s.call("sched_yield"),),
}


def is_documented_difference(name, arguments, theirs):
    """The table in docs/wasi.md."""
    match name.split()[0], arguments:
        case _ if theirs == "trap":
            return True
        case ("clock_res_get" | "clock_time_get", [2 | 3]) | ("poll_oneoff", [2 | 3, int()]):
            return True
        case "fd_sync" | "fd_datasync", ["root" | "directory"]:
            return True
        case ("fd_read" | "fd_pread", [_, 0, *_]) | ("fd_write", ["append", b""]):
            return True
        case "path_open", [_, how, rights, flags]:
            return bool(flags & (2 | 8 | 16) or (how & (CREATE | 8) and not rights & WRITE))
        case "path_link", [old, new]:  # Both names are at fault.
            return old not in ("f", "d") and new in ("f/", "f/x", "", "/f")
    return False


@pytest.mark.parametrize("name", CALLS)
def test_call_agrees_with_wasmtime(name, tmp_path):
    """WASMTRAIL_ALL_BUILDS=1 tries every mix, and not a sample."""
    run, *choices = CALLS[name]
    mixes = list(product(*choices))
    if not os.environ.get("WASMTRAIL_ALL_BUILDS"):
        mixes = Random(name).sample(mixes, min(len(mixes), 11))
    for number, arguments in enumerate(mixes):
        (tmp_path / str(number)).mkdir()
        model, real = both(tmp_path / str(number))
        prepare(model), prepare(real)
        ours = run(model, *arguments)
        try:
            theirs = run(real, *arguments)
        except wasmtime.WasmtimeError:
            assert ours == EINVAL, arguments
            theirs = "trap"
        if not is_documented_difference(name, arguments, theirs):
            assert (ours, state(model)) == (theirs, state(real)), arguments


def test_no_call_is_left_out():
    compared_elsewhere = ("args_", "environ_", "proc_exit", "random_get")
    assert {*CALLS} >= {name for name in PREVIEW_1 if not name.startswith(compared_elsewhere)}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: s.call("clock_time_get", 2, 0, RESULT), "CPU time"),
        (lambda s: s.open("f", 0, READ, 16)[0], "O_SYNC"),
        (lambda s: s.call("fd_sync", ROOT), "directory"),
        (lambda s: s.seek(FDS["read"], 0, 3) - EINVAL, "EINVAL"),
    ],
)
def test_the_report_says_where_linux_was_followed(call, words):
    model, notes = Model(), []
    model.guest.note = lambda kind, text: notes.append(text)
    prepare(model)
    assert call(model) == 0
    [note] = notes
    assert words in note and "Wasmtime" in note


def test_the_lowest_free_descriptor_is_taken():
    model = Model()
    prepare(model)
    assert [model.call("fd_close", fd) for fd in (6, 0, 2)] == [0, 0, 0]
    assert [model.open("f")[1] for _ in range(4)] == [0, 2, 6, 11]
    assert model.get(0, 4) == b"0123"


def test_a_directory_has_a_link_for_itself_its_parent_and_each_child():
    model = Model()
    prepare(model)
    for path, links in ((".", 3), ("d", 3), ("d/sub", 2)):
        model.call("path_filestat_get", ROOT, 1, *model.path(path), RESULT)
        assert (model.number(RESULT + 24, 8), model.number(RESULT + 32, 8)) == (links, 4096)
