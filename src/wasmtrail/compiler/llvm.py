"""Compiles the optimised tier's LLVM IR to object code, and links that into this process."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

import llvmlite.binding as llvm

from wasmtrail.compiler import abi


@cache
def target() -> tuple[str, str, str]:
    """The triple, the CPU and its features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def version() -> str:
    return repr((llvm.llvm_version_info, target()))


@cache
def _target_machine() -> Any:
    triple, cpu, features = target()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=cpu, features=features, opt=2, reloc="pic", codemodel="small"
    )


def compile_ir(code: str) -> bytes:
    machine = _target_machine()
    header = f'target triple = "{target()[0]}"\ntarget datalayout = "{machine.target_data}"\n'
    # A context keeps every constant it has seen, so each unit gets its own.
    with llvm.create_context() as context, llvm.parse_assembly(header + code, context) as module:
        _optimise(module, machine)
        return bytes(machine.emit_object(module))


def _optimise(module: Any, machine: Any) -> None:
    with llvm.create_pipeline_tuning_options(speed_level=2) as options:
        # Every access has a branch beside it, so vectorising and unrolling only take time.
        options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
        with (
            llvm.create_pass_builder(machine, options) as builder,
            builder.getModulePassManager() as passes,
        ):
            passes.run(module, builder)


class Loader:
    """Links object code, which stays in memory until `close`."""

    def __init__(self) -> None:
        target()
        self._jit = llvm.create_lljit_compiler(use_jit_link=True)
        self._libraries: list[Any] = []

    def load(self, object_code: bytes, symbols: Mapping[str, int]) -> int:
        builder = llvm.JITLibraryBuilder().add_object_img(object_code).export_symbol(abi.ENTRY)
        for name, address in symbols.items():
            builder.import_symbol(name, address)
        # LLVM may call the C library, as for rounding on a CPU without the instruction.
        library = builder.add_current_process().link(self._jit, f"unit{len(self._libraries)}")
        self._libraries.append(library)
        return int(library[abi.ENTRY])

    def close(self) -> None:
        while self._libraries:
            self._libraries.pop().close()
        self._jit.close()
