"""What AssemblyScript's library imports, from JavaScript or through its WASI shim."""

from __future__ import annotations

from functools import partial
from typing import NoReturn

from wasmtrail.frontend.module import Import, ValueType
from wasmtrail.guest import Failure, Guest, Proceed
from wasmtrail.producers import clock
from wasmtrail.producers.glue import Call, Glue, Values, glimpse, looked_up, writes_error

_ABORTING = "assemblyscript.aborting"
_SHIM_PREFIX, _SHIM_EXIT_CODE = b"abort: ", 255


class Conventions(Glue):
    def _call_for(self, item: Import, signature: str) -> Call | None:
        if item.module == "env":
            return looked_up(_LIBRARY, item.name, signature)
        wrapper = _SHIM.get(f"{item.name} {signature}")
        call = self._from_wasi(item) if wrapper else None
        return partial(wrapper, call) if wrapper and call else None


def _string(guest: Guest, pointer: int) -> str:
    """It is in UTF-16, and its size in bytes lies before it."""
    size = int.from_bytes(glimpse(guest, pointer - 4, 4), "little") if pointer >= 4 else 0
    return glimpse(guest, pointer, size).decode("utf-16-le", errors="replace")


def _abort(guest: Guest, arguments: Values) -> NoReturn:
    message, file, line, column = map(guest.peek, arguments)
    cause = _string(guest, message) or "an assertion failed"
    place = f"{_string(guest, file) or 'an unknown file'}:{line}:{column}"
    raise Failure("unreachable", f"aborted: {cause} at {place}")


def _print(descriptor: int, guest: Guest, arguments: Values) -> Values:
    guest.emit(descriptor, f"{_string(guest, guest.peek(arguments[0]))}\n".encode())
    return ()


def _shim_write(write: Call, guest: Guest, arguments: Values) -> Values | Proceed:
    """The shim's `abort` writes one line, and exits."""
    if writes_error(guest, arguments, _SHIM_PREFIX):
        guest.remember(_ABORTING, arguments[1])
    return write(guest, arguments)


def _shim_exit(exit: Call, guest: Guest, arguments: Values) -> Values | Proceed:
    vector = guest.recall(_ABORTING)
    if vector is None or not guest.decide(guest.equal(arguments[0], _SHIM_EXIT_CODE)):
        return exit(guest, arguments)
    address, length = (guest.peek(guest.load(guest.add(vector, at), 4)) for at in (0, 4))
    line = glimpse(guest, address, length).removeprefix(_SHIM_PREFIX)
    raise Failure("unreachable", f"aborted: {line.decode(errors='replace').strip()}")


_LIBRARY: dict[str, Call] = {
    "abort iiii>": _abort,
    "trace iiddddd>": partial(_print, 2),
    "seed >d": lambda guest, _: guest.new_input("seed", ValueType.F64),
    "Date.now >d": clock.date,
    "performance.now >d": clock.uptime,
    **{f"console.{name} i>": partial(_print, 1) for name in ("log", "info", "debug")},
    **{f"console.{name} i>": partial(_print, 2) for name in ("warn", "error")},
}
_SHIM = {"fd_write iiii>i": _shim_write, "proc_exit i>": _shim_exit}
