"""Single calls, against Wasmtime's own WASI on a temporary directory, and the specification."""

import random
import struct

import pytest
import wasmtime

from tests.wasi.systems import (
    BUFFER,
    CREATE,
    DIRECTORY,
    MODULE,
    OTHER_PATH,
    PATH,
    READ,
    RESULT,
    ROOT,
    VECTOR,
    WRITE,
    Model,
    both,
)
from wasmtrail.errors import UsageError
from wasmtrail.frontend.module import FunctionType, Import
from wasmtrail.guest import Failure, GiveUp
from wasmtrail.replay.guest import Trapped
from wasmtrail.runtime import Value
from wasmtrail.wasi.content import Content


@pytest.fixture
def systems(tmp_path):
    return both(tmp_path)


PATHS = ("a", "b", "d", "e", "d/a", "d/e", "d/e/a", "a/b", "./a", "d/../b", "d//a", "d/")
STEPS = (
    "open open open read write write pread seek size stat close mkdir rmdir unlink rename link list"
)


def random_steps(system, seed):
    """Descriptors are named by the order of opening, since their numbers are not specified."""
    rng, fds = random.Random(seed), []
    for _ in range(150):
        path, other, fd = rng.choice(PATHS), rng.choice(PATHS), rng.choice(fds or [99])
        size, offset, data = (
            rng.randrange(1, 40),
            rng.randrange(60),
            rng.randbytes(rng.randrange(1, 30)),
        )
        how, rights = rng.choice((0, 1, 1, 2, 5, 9)), rng.choice((READ, WRITE, READ | WRITE))
        flags = rng.choice((0, 0, 1)) if rights & WRITE and how != 9 else 0
        if how & CREATE:
            rights |= WRITE
        step = rng.choice(STEPS.split())
        named = ROOT, *system.path(path)
        renamed = ROOT, *system.path(other, OTHER_PATH)
        match step:
            case "open":
                result, new = system.open(path, how, rights, flags)
                fds += [] if result else [new]
            case "read":
                result = system.get(fd, size)
            case "pread":
                result = system.get(fd, size, offset)
            case "write":
                result = system.put(fd, data)
            case "seek":
                result = system.seek(fd, offset - 20, size % 3)
            case "size":
                result = system.call("fd_filestat_set_size", fd, offset)
            case "stat":
                by_path = system.attributes("path_filestat_get", ROOT, 1, *named[1:])
                result = by_path, system.attributes("fd_filestat_get", fd)
            case "close":
                result = system.call("fd_close", fd)
                fds = [each for each in fds if each != fd]
            case "mkdir":
                result = system.call("path_create_directory", *named)
            case "rmdir":
                result = system.call("path_remove_directory", *named)
            case "unlink":
                result = system.call("path_unlink_file", *named)
            case "rename":
                result = system.call("path_rename", *named, *renamed)
            case "link":
                result = system.call("path_link", ROOT, 0, *named[1:], *renamed)
            case "list":
                result = system.listing(ROOT)
        yield step, path, other, how, rights, result


@pytest.mark.parametrize("seed", range(15))
def test_random_file_operations_agree_with_wasmtime(systems, seed):
    for ours, theirs in zip(*(random_steps(system, seed) for system in systems), strict=True):
        assert ours == theirs


def strings(system, prefix):
    system.call(f"{prefix}_sizes_get", RESULT, RESULT + 4)
    count, size = struct.unpack("<II", system.read(RESULT, 8))
    system.call(f"{prefix}_get", VECTOR, BUFFER)
    return system.read(VECTOR, 4 * count), system.read(BUFFER, size)


def on_file(action):
    def case(system):
        fd = system.open("file", CREATE)[1]
        system.put(fd, b"0123456789")
        return action(system, fd)

    return case


def in_directory(path):
    def case(system):
        system.call("path_create_directory", ROOT, *system.path("d"))
        return system.open(path, CREATE, at=system.open("d", DIRECTORY, READ)[1])[0]

    return case


def sleep(system):
    system.write(PATH, struct.pack("<QB7xI4xQQH6x", 77, 0, 1, 1000, 0, 0))
    errno = system.call("poll_oneoff", PATH, BUFFER, 1, RESULT)
    return errno, system.number(RESULT, 4), system.read(BUFFER, 11)


EDGES = {
    "arguments": lambda s: strings(s, "args"),
    "variables": lambda s: strings(s, "environ"),
    "stdin in parts": lambda s: [s.get(0, 9), s.get(0, 9), s.get(0, 9)],
    "wrong direction": lambda s: [s.get(1, 1), s.put(0, b"x"), s.get(ROOT, 1), s.put(ROOT, b"x")],
    "pipes cannot seek": lambda s: [
        s.seek(0, 0, 0),
        s.seek(1, 0, 1),
        s.get(0, 1, 0),
        s.put(1, b"x", 0),
    ],
    "type of a pipe": lambda s: (
        s.call("fd_fdstat_get", 1, RESULT),
        s.read(RESULT, 1),
        s.read(RESULT + 8, 16),
    ),
    "closed": lambda s: [s.call("fd_close", 1), s.put(1, b"x"), s.call("fd_close", 1)],
    "preopened": lambda s: [
        *(s.call("fd_prestat_get", fd, RESULT) for fd in (0, 4, ROOT)),
        s.number(RESULT + 4, 4),
        *(s.call("fd_prestat_dir_name", ROOT, BUFFER, length) for length in (0, 1)),
        s.read(BUFFER, 1),
    ],
    "odd paths": lambda s: [
        s.open(path, CREATE)[0] for path in ("", "/a", ".", "a/", "a\0", "x" * 256)
    ],
    "odd opening": lambda s: [s.open("a", 3)[0], s.open("a", at=0)[0], s.open("a", at=9)[0]],
    "inside a directory": in_directory("a"),
    "out of a directory": in_directory("../a"),
    "path from a file": on_file(lambda s, fd: s.open("a", at=fd)[0]),
    "hole": on_file(lambda s, fd: [s.put(fd, b"x", 40000), s.get(fd, 9, 39995), s.seek(fd, 0, 1)]),
    "empty transfers": on_file(lambda s, fd: [s.get(fd, 0), s.put(fd, b"", 99), s.seek(fd, 0, 2)]),
    "append later": on_file(
        lambda s, fd: [
            s.seek(fd, 0, 0),
            s.call("fd_fdstat_set_flags", fd, 1),
            s.put(fd, b"x"),
            s.get(fd, 20, 0),
        ]
    ),
    "renumber": on_file(
        lambda s, fd: [
            s.call("fd_renumber", fd, 99),
            s.call("fd_renumber", fd, 0),
            s.get(0, 4, 0),
            s.get(fd, 4),
        ]
    ),
    "hints": on_file(
        lambda s, fd: [
            *(s.call(name, each) for name in ("fd_sync", "fd_datasync") for each in (fd, 1, 99)),
            s.call("fd_advise", fd, 0, 4, 1),
            s.call("fd_allocate", fd, 0, 4),
            s.call("fd_fdstat_set_rights", fd, 0, 0),
            s.call("path_readlink", ROOT, *s.path("file"), BUFFER, 9, RESULT),
            s.listing(fd),
        ]
    ),
    "times": on_file(
        lambda s, fd: [
            *(
                s.call("fd_filestat_set_times", fd, 10**18, 2 * 10**18, flags)
                for flags in (3, 12, 5)
            ),
            s.call("fd_filestat_get", fd, RESULT),
            s.read(RESULT + 40, 16),
        ]
    ),
    "short listing": on_file(
        lambda s, fd: [s.call("fd_readdir", ROOT, BUFFER, 30, 0, RESULT), s.number(RESULT, 4)]
    ),
    "sleep": sleep,
    "nothing to wait for": lambda s: s.call("poll_oneoff", PATH, BUFFER, 0, RESULT),
}


@pytest.mark.parametrize("case", EDGES)
def test_edge_case_agrees_with_wasmtime(systems, case):
    ours, theirs = map(EDGES[case], systems)
    assert ours == theirs


@pytest.mark.parametrize(
    "call",
    [
        lambda s: s.call("args_sizes_get", 65536, 0),
        lambda s: s.call("clock_time_get", 0, 0, 4),
        lambda s: s.call("random_get", 65530, 7),
        lambda s: s.call("fd_write", 1, *s.vector(2, 65535), RESULT),
        lambda s: s.call("fd_write", 1, 65536, 1, RESULT),
        lambda s: s.call("path_create_directory", ROOT, 65535, 2),
    ],
)
def test_bad_pointers_trap(systems, call):
    with pytest.raises((Trapped, Failure)):
        call(systems[0])
    with pytest.raises((wasmtime.Trap, wasmtime.WasmtimeError)):
        call(systems[1])


def test_content_behaves_as_a_byte_array():
    rng, content, expected = random.Random(1), Content(), bytearray()
    for _ in range(300):
        at = rng.randrange(5) * 16384 + rng.choice((0, 0, 1, 16383, rng.randrange(16384)))
        if rng.random() < 0.3:
            content, expected = content.resized(at), expected[:at].ljust(at, b"\0")
        else:
            data = rng.randbytes(rng.choice((1, 2, 16384, 40000)))
            as_terms = len(data) < 3 and rng.random() < 0.2
            content = content.written(at, [Value(8, byte) for byte in data] if as_terms else data)
            expected = expected.ljust(at, b"\0")
            expected[at : at + len(data)] = data
        start, length = rng.randrange(len(expected) + 2), rng.randrange(40000)
        found = content.read(start, length)
        found = found if isinstance(found, bytes) else bytes(byte.bits for byte in found)
        assert (content.size, found) == (len(expected), expected[start : start + length])


def test_inputs_are_named_and_files_are_found():
    files = ("in.txt", 1), ("/etc/x", 2), ("../up", 1)
    model = Model(
        [b"s", b"ar", b"1", b"22", b"3"], sym_stdin=1, argv=("-v",), sym_args=(2,), sym_files=files
    )
    names = ["stdin", "argv[2]", "in.txt", "/etc/x", "../up"]
    assert [each.name for each in model.guest.inputs] == names
    assert strings(model, "args")[1] == b"program\0-v\0ar\0"
    contents = [model.get(model.open(path)[1], 9) for path in ("in.txt", "etc/x", "../up")]
    assert contents == [b"1", b"22", b"3"]


@pytest.mark.parametrize(
    "names", [("a", "./a"), ("a", "a/b"), ("a/b", "a"), ("a", "a/b/c"), ("/",)]
)
def test_clashing_files_are_refused(names):
    with pytest.raises(UsageError, match="clashes"):
        Model(sym_files=tuple((name, 1) for name in names))


def test_concrete_input_is_read_only_when_asked_for():
    parts = [b"ab", b"c", b"d", b""]
    model = Model(read_stdin=lambda count: parts.pop(0))
    assert len(parts) == 4
    assert model.get(0, 9) == b"ab"
    assert model.wasi.stdin(model.guest) == model.wasi.stdin(model.guest) == b"cd"


def test_clocks_advance_and_count_sleep():
    model, times = Model(), []
    for _ in range(2):
        model.call("clock_time_get", 1, 0, RESULT)
        times.append(model.number(RESULT, 8))
        sleep(model)
    assert times == [1_000_000, 2_001_000]
    assert model.call("clock_time_get", 4, 0, RESULT) == 28


def test_unstable_counts_origins_of_seeking_differently():
    seek = on_file(lambda s, fd: [s.seek(fd, 1, whence) for whence in (2, 0, 1)])
    assert seek(Model(module="wasi_unstable")) == [("at", 1), ("at", 2), ("at", 11)]


@pytest.mark.parametrize(
    ("module", "name", "cause"),
    [
        (MODULE, "sock_accept", "sock_accept is not modelled"),
        (MODULE, "fd_write", r"fd_write is imported as \[\] -> \[\]"),
        ("wasi_unstable", "fd_filestat_get", "wasi_unstable.fd_filestat_get is not modelled"),
    ],
)
def test_other_calls_give_up_by_name(module, name, cause):
    model = Model()
    with pytest.raises(GiveUp, match=cause):
        model.wasi.function(None, Import(module, name, FunctionType((), ()))).call(model.guest, ())
