"""What the user's `-fsanitize=` flags ask for, and which of it a module can have."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from wasmtrail.catalog.checks import CHECKS
from wasmtrail.errors import UsageError
from wasmtrail.frontend.build_note import fact

_SANITIZERS = re.compile(r"-f(no-)?sanitize=(.*)")
_OTHER_SANITIZER_FLAG = re.compile(
    r"-f(no-)?sanitize-(trap|recover|minimal-runtime|undefined-trap-on-error|coverage|address"
    r"|memory).*"
)
# The sanitizers that one of our checks replaces. UBSan is not one: clang compiles its tests in.
_CHECK_OF = {name: row.name for row in CHECKS for name in row.sanitizers if name != "undefined"}
_NO_CHECKS = ("fuzzer", "fuzzer-no-link")
_UNSUPPORTED = ("thread", "dataflow", "type", "realtime", "numerical", "safe-stack", "cfi")
# Clang would refuse these without AddressSanitizer, which its driver is not told of.
_NOT_PASSED_ON = (*_CHECK_OF, *_NO_CHECKS, "pointer-compare", "pointer-subtract")

_GROUPS = ("undefined", "undefined-trap")
# The checks of UBSan that clang puts into WebAssembly. Any other name that it accepts is taken to
# have no effect, so that one from a later version cannot pass for a check that is in force.
_OF_UBSAN = re.compile(
    r"""(?x)
    undefined(-trap)? | alignment | bool | builtin | enum | null | return | unreachable | vla-bound
    | (array-|local-)?bounds | float-(cast-overflow|divide-by-zero) | object-size | pointer-overflow
    | integer(-divide-by-zero)? | (un)?signed-integer-overflow
    | shift(-base|-exponent)? | unsigned-shift-base
    | (returns-)?nonnull-attribute | nullability(-arg|-assign|-return)?
    | implicit-(bitfield-|integer-)?conversion | implicit-((un)?signed-)?integer-truncation
    | implicit-integer-(sign-change|arithmetic-value-change)
    """
)
# Members of the group `undefined` that a module may lack.
_DOUBTFUL = ("function", "object-size", "vptr")


class SanitizerFlags:
    def __init__(self, flags: Sequence[str], *, checks_undefined: bool) -> None:
        """`checks_undefined` is as if the flags began with `-fsanitize=undefined`."""
        self.passed_on = ["-fsanitize=undefined"] * checks_undefined
        """All the flags, less those that the engine stands in for."""
        self._named: set[str] = set()
        self._excluded: set[str] = set()
        self._has_group = checks_undefined
        levels = [flag for flag in flags if re.fullmatch(r"-O(\d*|[gsz]|fast)", flag)]
        self._is_optimised = bool(levels) and levels[-1] != "-O0"
        for flag in flags:
            if found := _SANITIZERS.fullmatch(flag):
                for name in found[2].split(","):
                    (self._turn_off if found[1] else self._turn_on)(name)
                    if name not in _NOT_PASSED_ON:
                        self.passed_on.append(f"-f{found[1] or ''}sanitize={name}")
            elif not _OTHER_SANITIZER_FLAG.fullmatch(flag):
                self.passed_on.append(flag)

    @property
    def checks(self) -> set[str]:
        """The checks of wasmtrail that stand in for the sanitizers."""
        return self._checks_named() | ({"undefined"} if self._has_group else set())

    def facts(self, *, has_classes: bool) -> Iterator[str]:
        """For the build's note. Without C++ classes, `vptr` has nothing to check."""
        needless = () if has_classes else ("vptr",)
        yield from (fact("named", check) for check in self._checks_named())
        for name in self._named.difference(_CHECK_OF, _NO_CHECKS, needless):
            if not self._is_in_ubsan(name):
                yield fact("dropped", name)
            elif not self._has_group:
                yield fact("only", name)
        for name in set(_DOUBTFUL if self._has_group else ()).difference(self._named, needless):
            if not (self._is_in_ubsan(name) or name in self._excluded):
                yield fact("implied", name)

    def _checks_named(self) -> set[str]:
        checks = {_CHECK_OF[name] for name in self._named if name in _CHECK_OF}
        return checks | {"undefined" for name in self._named if self._is_in_ubsan(name)}

    def _is_in_ubsan(self, name: str) -> bool:
        """`object-size` relies on what the optimiser knows of objects."""
        return bool(_OF_UBSAN.fullmatch(name)) and (name != "object-size" or self._is_optimised)

    def _turn_on(self, name: str) -> None:
        if name in _UNSUPPORTED:
            raise UsageError(f"-fsanitize={name} is not supported")
        self._named.add(name)
        self._has_group |= name in _GROUPS

    def _turn_off(self, name: str) -> None:
        self._excluded.add(name)
        self._named -= {name, *(self._named if name == "all" else ())}
        if name in ("all", *_GROUPS):
            self._has_group = False
            self._named -= {*_GROUPS, *_DOUBTFUL}
