"""The C library's string functions read a word at a time, and so past the end of a string.

Their loads are checked only at the first byte. A function of the user's never counts as one.
"""

from __future__ import annotations

import re

from wasmtrail.frontend import build_note
from wasmtrail.frontend.module import Module

NAMELESS = (
    "functions without a name that search a word for a zero byte are libc's, so only the first "
    "byte of each of their loads is checked"
)

_NAMES = re.compile(
    r"(__)?(strn?len|memchr|memccpy|strchrnul|stpn?cpy|strlcpy|mbsrtowcs)"
    r"|.*compiler_builtins(::|3)mem.*"
)
# `i32.const 0x80808080` and the same for `i64`, with which a word is searched for a zero byte.
_SEARCH = re.compile(b"\x41\x80\x81\x82\x84\x78|\x42\x80\x81\x82\x84\x88\x90\xa0\xc0\x80\x7f")


def reads_whole_words(module: Module, function: int) -> bool:
    code, name = module.code[function], module.function_names.get(function)
    search = _SEARCH.search(module.binary, code.start, code.end)
    has_the_name = bool(name and _NAMES.fullmatch(name))
    # Our builds have string functions that read no byte too many, and inline nothing of libc's.
    if not (has_the_name and search if _is_ours(module) else has_the_name or search):
        return False
    if ".debug_info" not in module.custom_sections:
        return has_the_name or name is None
    from wasmtrail.frontend.source_map import SourceMap

    source_map = SourceMap(module)
    if search is None:
        return not source_map.is_user_function(function)
    # An optimiser may have inlined libc's code into the user's.
    frame = source_map.frames(function, search.start())[0]
    return (name is None and frame.file is None) or not source_map.is_user_code(frame)


def has_nameless_searches(module: Module) -> bool:
    if module.function_names or _is_ours(module):
        return False
    return any(_SEARCH.search(module.binary, each.start, each.end) for each in module.code.values())


def _is_ours(module: Module) -> bool:
    return build_note.words_of(module) is not None
