"""Library functions that only pretend under WASI, or just fail. A path that calls one is a gap.

To run one would show the program a world unlike its own, such as one whose threads never start.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NoReturn

from wasmtrail.frontend.module import FunctionType, Import, Module
from wasmtrail.guest import GiveUp, Guest, HostFunction, Model, Proceed
from wasmtrail.guest.answers import refused
from wasmtrail.runtime import Value

_STARTS_THREAD = "threads", "starts a thread, and threads are not run"
_NEEDS_THREAD = "threads", "needs another thread, and threads are not run"
_NOT_MODELLED = "unmodelled-call", "does not work under WASI, and is not modelled"

_THREAD_STARTERS = ("pthread_create", "__pthread_create", "thrd_create", "thread-spawn")
_C_STUBS = {
    **dict.fromkeys(_THREAD_STARTERS, _STARTS_THREAD),
    **dict.fromkeys(("pthread_cond_wait", "pthread_cancel"), _NEEDS_THREAD),
    **dict.fromkeys(
        (
            *("fork", "vfork", "_Fork", "execve", "posix_spawn", "system", "popen", "wait", "kill"),
            *("dlopen", "dlsym", "catopen", "chroot", "getpwnam", "getpwuid", "mprotect"),
            *("chmod", "fchmod", "fchmodat", "statvfs", "fstatvfs"),
        ),
        _NOT_MODELLED,
    ),
}
_RUST_HINT = re.compile("Thread|Command|Tcp|Udp|temp_dir|process(2|::)id")
_RUST_THREAD = re.compile(r"<?std::sys::[\w:]*Thread>?::new")
_RUST_OTHER = re.compile(
    r"<?std::[\w:]*(Command>?::(spawn|output|status)|TcpStream>?::connect\w*"
    r"|(TcpListener|UdpSocket)>?::bind|env::temp_dir|process::id)"
)

_MMAP_REFUSED_FLAGS = 0x10 | 0x100 | 0x4000 | 0x40000 | 0x100000
_MAP_SHARED, _MAP_ANONYMOUS, _PROT_WRITE, _PROT_EXEC = 0x1, 0x20, 2, 4

_ASSUMED = {
    "mmap": "a write to a read-only mapping is not seen",
    **dict.fromkeys(("signal", "sigaction"), "no signal arrives from outside or from a fault"),
    **dict.fromkeys(
        ("wasmtrail_silent_abort", "owi_abort"),
        "abort() ends a path without a finding, as this kind of harness expects",
    ),
}


class Stubs(Model):
    def __init__(self, modules: Sequence[Module]) -> None:
        names = {name for module in modules for name in module.function_names.values()}
        self.assumptions = tuple(dict.fromkeys(_ASSUMED[n] for n in _ASSUMED if n in names))

    def function(self, module: Module, item: Import) -> HostFunction | None:
        """Any other that is imported is an unknown import, whose results the user may assume."""
        if item.name not in _THREAD_STARTERS or not isinstance(item.type, FunctionType):
            return None
        reason, why = _STARTS_THREAD
        return refused(item, item.type, why, reason)

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        found: dict[int, HostFunction] = {}
        for index, name in module.named_functions():
            is_candidate = name in _C_STUBS or name == "mmap" or _RUST_HINT.search(name)
            if is_candidate and (stop := _override(module, index, name)):
                found[index] = stop
        return found


def _override(module: Module, index: int, name: str) -> HostFunction | None:
    from wasmtrail.frontend.source_map import SourceMap
    from wasmtrail.frontend.source_map.demangle import demangle

    type, shown = module.functions[index], demangle(name)
    if _RUST_THREAD.fullmatch(shown):
        return _giving_up(type, "std::thread::spawn", *_STARTS_THREAD)
    if _RUST_OTHER.fullmatch(shown):
        return _giving_up(type, shown, *_NOT_MODELLED)
    callees = _callees(module, index)
    if name == "mmap":
        # Ours says itself what it cannot do.
        is_emulated = len(type.params) == 6 and "wasmtrail.unsupported" not in callees
        stop = HostFunction(type, _enter_mmap) if is_emulated else None
    elif name in _C_STUBS and callees <= {"__errno_location"}:
        stop = _giving_up(type, name.lstrip("_"), *_C_STUBS[name])
    else:
        return None
    # A harness may have its own stand-in, which only debug information or its absence can show.
    is_users = SourceMap(module).is_user_function(index) and SourceMap(module).lines(index)
    is_compiled = any(item.module.startswith(("wasi_", "wasmtrail")) for item in module.imports)
    return stop if not is_users and (is_compiled or "producers" in module.custom_sections) else None


def _callees(module: Module, index: int) -> set[str]:
    imported = [item for item in module.imports if isinstance(item.type, FunctionType)]
    names = {**module.function_names, **{n: ".".join(item[:2]) for n, item in enumerate(imported)}}
    return {
        names.get(each.immediates[0], "?") if each.name in ("call", "return_call") else "?"
        for each in module.code[index].decode().instructions
        if "call" in each.name
    }


def _giving_up(type: FunctionType, name: str, reason: str, why: str) -> HostFunction:
    def call(guest: Guest, arguments: Sequence[Value]) -> NoReturn:
        raise GiveUp(reason, f"{name} {why}")

    return HostFunction(type, call)


def _enter_mmap(guest: Guest, arguments: Sequence[Value]) -> Proceed:
    """wasi-libc's emulation copies. It refuses some kinds of mapping, and never writes back."""
    protection, flags = map(guest.pick, arguments[2:4])
    writes_back = protection & _PROT_WRITE and flags & (_MAP_SHARED | _MAP_ANONYMOUS) == _MAP_SHARED
    if not protection or protection & _PROT_EXEC or flags & _MMAP_REFUSED_FLAGS or writes_back:
        raise GiveUp("unmodelled-call", f"mmap of this kind {_NOT_MODELLED[1]}")
    return Proceed(arguments)
