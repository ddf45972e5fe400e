"""The model, and Wasmtime's own WASI on a temporary directory, behind one interface."""

import struct
from functools import cache

import wasmtime

from wasmtrail.frontend.module import Import
from wasmtrail.guest.environment import Environment
from wasmtrail.replay.guest import ConcreteGuest
from wasmtrail.results import Input
from wasmtrail.wasi.calls import PREVIEW_1
from wasmtrail.wasi.model import Wasi

MODULE = "wasi_snapshot_preview1"
RESULT, VECTOR, PATH, OTHER_PATH, BUFFER = 64, 256, 512, 1024, 2048
ROOT, READ, WRITE, CREATE, DIRECTORY = 3, 2, 64, 1, 2
STDIN = b"standard input"


class System:
    def number(self, address, size):
        return int.from_bytes(self.read(address, size), "little")

    def path(self, text, address=PATH):
        self.write(address, text.encode() + b"\0")
        return address, len(text)

    def vector(self, length, address=BUFFER):
        self.write(VECTOR, struct.pack("<II", address, length))
        return VECTOR, 1

    def open(self, path, how=0, rights=READ | WRITE, flags=0, at=ROOT):
        errno = self.call("path_open", at, 1, *self.path(path), how, rights, 0, flags, RESULT)
        return errno, None if errno else self.number(RESULT, 4)

    def get(self, fd, length, *offset):
        errno = self.call(f"fd_{'p' * len(offset)}read", fd, *self.vector(length), *offset, RESULT)
        return errno or self.read(BUFFER, self.number(RESULT, 4))

    def put(self, fd, data, *offset):
        self.write(BUFFER, data)
        name = f"fd_{'p' * len(offset)}write"
        errno = self.call(name, fd, *self.vector(len(data)), *offset, RESULT)
        return errno or ("wrote", self.number(RESULT, 4))

    def seek(self, fd, distance, whence):
        return self.call("fd_seek", fd, distance, whence, RESULT) or ("at", self.number(RESULT, 8))

    def attributes(self, name, *arguments):
        errno = self.call(name, *arguments, RESULT)
        type, links, size = struct.unpack("<B7xQQ", self.read(RESULT + 16, 24))
        return errno or ((type, links, size) if type == 4 else ("type", type))

    def listing(self, fd):
        if errno := self.call("fd_readdir", fd, BUFFER, 4096, 0, RESULT):
            return errno
        data, entries = self.read(BUFFER, self.number(RESULT, 4)), []
        while data:
            length, type = struct.unpack_from("<IB", data, 16)
            entries.append((data[24 : 24 + length], type))
            data = data[24 + length :]
        return sorted(entries)


class Model(System):
    def __init__(self, inputs=(), module=MODULE, **fields):
        self.wasi, self.module = Wasi(Environment(**fields), "program"), module
        self.guest = ConcreteGuest([Input("bytes", data, "") for data in inputs])
        self.read, self.write = self.guest.read, self.guest.write
        self.wasi.begin(self.guest)

    def call(self, name, *arguments):
        type = PREVIEW_1[name].type
        values = [
            self.guest.const(int(t[1:]), n) for t, n in zip(type.params, arguments, strict=True)
        ]
        return (
            self.wasi.function(None, Import(self.module, name, type))
            .call(self.guest, values)[0]
            .bits
        )


@cache
def forwarder():
    """A module that exports each call. Wasmtime links it only if every type is right."""
    imports, exports = [], []
    for name, call in PREVIEW_1.items():
        type = f"(param {' '.join(call.type.params)}) (result {' '.join(call.type.results)})"
        gets = " ".join(f"local.get {n}" for n in range(len(call.params)))
        imports.append(f'(import "{MODULE}" "{name}" (func ${name} {type}))')
        exports.append(f'(func (export "{name}") {type} {gets} call ${name})')
    engine, text = wasmtime.Engine(), " ".join(imports + exports)
    return engine, wasmtime.Module(engine, f'(module {text} (memory (export "memory") 1))')


class Real(System):
    def __init__(self, directory):
        engine, module = forwarder()
        (directory / "root").mkdir()
        (directory / "stdin").write_bytes(STDIN)
        config, linker, self.store = (
            wasmtime.WasiConfig(),
            wasmtime.Linker(engine),
            wasmtime.Store(engine),
        )
        config.argv, config.env = ["program", "one", ""], [("A", "b=c"), ("D", "")]
        config.stdin_file = str(directory / "stdin")
        config.preopen_dir(str(directory / "root"), "/")
        self.store.set_wasi(config)
        linker.define_wasi()
        self.exports = linker.instantiate(self.store, module).exports(self.store)

    def call(self, name, *arguments):
        return self.exports[name](self.store, *arguments)

    def read(self, address, length):
        return bytes(self.exports["memory"].read(self.store, address, address + length))

    def write(self, address, data):
        if data:
            self.exports["memory"].write(self.store, data, address)


def both(directory):
    variables = ("A", "b=c"), ("D", "")
    model = Model([STDIN], sym_stdin=len(STDIN), argv=("one", ""), variables=variables)
    return model, Real(directory)
