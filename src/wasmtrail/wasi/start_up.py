"""Under WASI, libc takes the room for the arguments and the environment from the heap.

A program for Linux has them on its first stack, so it can neither lose them nor free them.
"""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.frontend.module import Module
from wasmtrail.guest import Guest, HostFunction, Proceed
from wasmtrail.runtime import Value

CALLS = ("args_get", "environ_get")
_LIBC = ("__main_void", "wasmtrail_own_main", "__wasilibc_initialize_environ")


def keeping_blocks(module: Module, function: HostFunction) -> HostFunction:
    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value] | Proceed:
        answer = function.call(guest, arguments)
        if guest.is_guarded():
            callers = (module.function_names.get(site.function, "") for site in guest.stack())
            caller = next((name for name in callers if not name.startswith("__wasi_")), "")
            for pointer in arguments:
                guest.call_native("pin_block" if caller in _LIBC else "keep_block", (pointer,))
        return answer

    return function._replace(call=call)
