"""wasm-bindgen's own imports. Those that a crate declares stay unknown.

A JavaScript value is a handle that nothing here looks into, so all are the same number.
"""

from __future__ import annotations

import re
from typing import NoReturn

from wasmtrail.frontend.module import Import
from wasmtrail.guest import Failure, Guest
from wasmtrail.producers.glue import Call, Glue, Values, aborting, glimpse, looked_up, nothing
from wasmtrail.runtime import Value
from wasmtrail.wasi.memory import check_readable

# Newer versions give their own imports the form of a crate's, with a hash.
_OWN = re.compile(r"__wbindgen_(\w+)|__wbg_(?:__wbindgen_|wbindgen)(\w+?)_[0-9a-f]{16}")
_ERROR = re.compile(r"__wbg_Error_[0-9a-f]{16}")
_HANDLE = (Value(32, 1 << 12),)
"""Above those that stand for `undefined`, `null`, `true` and `false`."""


class Conventions(Glue):
    def _call_for(self, item: Import, signature: str) -> Call | None:
        found = _OWN.fullmatch("__wbindgen_error_new" if _ERROR.fullmatch(item.name) else item.name)
        if not found:
            return None
        name = (found[1] or found[2]).replace("_", "")
        if name.startswith("cast") and signature.endswith((">i", ">r")):
            return lambda *_: _HANDLE  # Of a number, a string or a closure.
        return looked_up(_INTRINSICS, name, signature.replace("r", "i"))


def _throw(guest: Guest, arguments: Values) -> NoReturn:
    text = glimpse(guest, *map(guest.peek, arguments)).decode(errors="backslashreplace")
    raise Failure("unreachable", f"an error was thrown to JavaScript: {text}")


def _from_string(guest: Guest, arguments: Values) -> Values:
    check_readable(guest, *arguments)
    return _HANDLE


_INTRINSICS: dict[str, Call] = {
    "throw ii>": _throw,
    "rethrow i>": aborting("a value was thrown to JavaScript"),
    "stringnew ii>i": _from_string,
    "errornew ii>i": _from_string,
    "numbernew d>i": lambda *_: _HANDLE,
    "memory >i": lambda *_: _HANDLE,
    "objectcloneref i>i": lambda guest, arguments: arguments,
    "objectdropref i>": nothing,
    "initexternreftable >": nothing,
}
