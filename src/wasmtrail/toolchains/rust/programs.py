"""What a module that rustc has built has to run."""

from __future__ import annotations

from wasmtrail.frontend.binary.loading import load_binary
from wasmtrail.frontend.module import FUZZ_TARGET
from wasmtrail.toolchains.rust.targets import Mode

ENTRIES = ("main", "_start", FUZZ_TARGET)
"""The names by which a user asks for the program."""

_MAINS = ("main", "__main_void", "__main_argc_argv")


class Built:
    def __init__(self, binary: bytes, mode: Mode) -> None:
        self.binary, self.mode = binary, mode
        self._module = module = load_binary(binary, "")
        asks_for_data = any(item[:2] == ("wasmtrail", "fuzz_data") for item in module.imports)
        # `fuzz_target!` defines `__main_void`, which libc calls only if there is no `main`.
        mains = ("main",) if asks_for_data else _MAINS
        self.has_main = any(name in module.exports for name in mains)
        self.hides_fuzz_target = asks_for_data and self.has_main
        self.is_fuzz_target = asks_for_data or FUZZ_TARGET in module.exports
        self._starts_harness = "_start" in module.exports and (asks_for_data or self.has_main)

    def has(self, name: str) -> bool:
        if name == FUZZ_TARGET:
            return self.is_fuzz_target and not self.hides_fuzz_target
        return (name in ENTRIES and self._starts_harness) or (
            name != "_start" and name in self._module.exports
        )

    @property
    def lets_proofs_join(self) -> bool:
        """Whether `_start` runs its harness, and any constructors would also run before a proof.

        They do if the linker has wrapped each export in a call of them.
        """
        module = self._module
        names = {name: index for index, name in module.function_names.items()}
        constructors = module.code.get(names.get("__wasm_call_ctors", -1))
        has_none = bool(names) and not (
            constructors and any(each.name == "call" for each in constructors.decode().instructions)
        )
        is_wrapped = "_start.command_export" in names
        return (
            self._starts_harness and FUZZ_TARGET not in module.exports and (has_none or is_wrapped)
        )
