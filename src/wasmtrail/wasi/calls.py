"""The calls that are modelled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from wasmtrail.frontend.module import FunctionType, ValueType
from wasmtrail.guest import Guest
from wasmtrail.runtime import Value
from wasmtrail.wasi import clocks, descriptors, paths, process, randomness, transfer
from wasmtrail.wasi.abi import Refusal

_TYPES = {"i": ValueType.I32, "I": ValueType.I64}


class Call(NamedTuple):
    """`run` takes the guest and the arguments. It returns on success, or raises `Refusal`."""

    run: Callable[..., None]
    params: str
    """`i` for an `i32`, `I` for an `i64`."""
    results: str = "i"

    @property
    def type(self) -> FunctionType:
        params, results = (tuple(_TYPES[letter] for letter in part) for part in self[1:])
        return FunctionType(params, results)

    def answer(self, guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        try:
            self.run(guest, *arguments)
        except Refusal as refusal:
            return (Value(32, refusal.errno),)
        return (Value(32, 0),)


PREVIEW_1 = {
    "args_get": Call(process.args_get, "ii"),
    "args_sizes_get": Call(process.args_sizes_get, "ii"),
    "clock_res_get": Call(clocks.clock_res_get, "ii"),
    "clock_time_get": Call(clocks.clock_time_get, "iIi"),
    "environ_get": Call(process.environ_get, "ii"),
    "environ_sizes_get": Call(process.environ_sizes_get, "ii"),
    "fd_advise": Call(descriptors.fd_advise, "iIIi"),
    "fd_allocate": Call(descriptors.fd_allocate, "iII"),
    "fd_close": Call(descriptors.fd_close, "i"),
    "fd_datasync": Call(descriptors.fd_sync, "i"),
    "fd_fdstat_get": Call(descriptors.fd_fdstat_get, "ii"),
    "fd_fdstat_set_flags": Call(descriptors.fd_fdstat_set_flags, "ii"),
    "fd_fdstat_set_rights": Call(descriptors.fd_fdstat_set_rights, "iII"),
    "fd_filestat_get": Call(descriptors.fd_filestat_get, "ii"),
    "fd_filestat_set_size": Call(descriptors.fd_filestat_set_size, "iI"),
    "fd_filestat_set_times": Call(descriptors.fd_filestat_set_times, "iIIi"),
    "fd_pread": Call(transfer.fd_pread, "iiiIi"),
    "fd_prestat_dir_name": Call(descriptors.fd_prestat_dir_name, "iii"),
    "fd_prestat_get": Call(descriptors.fd_prestat_get, "ii"),
    "fd_pwrite": Call(transfer.fd_pwrite, "iiiIi"),
    "fd_read": Call(transfer.fd_read, "iiii"),
    "fd_readdir": Call(paths.fd_readdir, "iiiIi"),
    "fd_renumber": Call(descriptors.fd_renumber, "ii"),
    "fd_seek": Call(transfer.fd_seek, "iIii"),
    "fd_sync": Call(descriptors.fd_sync, "i"),
    "fd_tell": Call(transfer.fd_tell, "ii"),
    "fd_write": Call(transfer.fd_write, "iiii"),
    "path_create_directory": Call(paths.path_create_directory, "iii"),
    "path_filestat_get": Call(paths.path_filestat_get, "iiiii"),
    "path_filestat_set_times": Call(paths.path_filestat_set_times, "iiiiIIi"),
    "path_link": Call(paths.path_link, "iiiiiii"),
    "path_open": Call(paths.path_open, "iiiiiIIii"),
    "path_readlink": Call(paths.path_readlink, "iiiiii"),
    "path_remove_directory": Call(paths.path_remove_directory, "iii"),
    "path_rename": Call(paths.path_rename, "iiiiii"),
    "path_unlink_file": Call(paths.path_unlink_file, "iii"),
    "poll_oneoff": Call(clocks.poll_oneoff, "iiii"),
    "proc_exit": Call(process.proc_exit, "i", results=""),
    "random_get": Call(randomness.random_get, "ii"),
    "sched_yield": Call(process.sched_yield, ""),
}

_LAID_OUT_DIFFERENTLY = ("fd_filestat_get", "path_filestat_get", "poll_oneoff")

BY_MODULE = {
    "wasi_snapshot_preview1": PREVIEW_1,
    "wasi_unstable": {
        **{name: call for name, call in PREVIEW_1.items() if name not in _LAID_OUT_DIFFERENTLY},
        "fd_seek": Call(transfer.unstable_fd_seek, "iIii"),
    },
}
