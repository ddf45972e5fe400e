"""Finds the printing functions of a module, and replaces them.

Only for runs whose output nobody reads. A function that is not recognised runs as it is.
"""

from __future__ import annotations

from collections.abc import Mapping

from wasmtrail.frontend.module import Module
from wasmtrail.guest import HostFunction, Model


class SkippedPrinting(Model):
    only_spares_terms = True

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        calls = {item.name for item in module.imports if item.module.startswith("wasi_")}
        replaced: dict[int, HostFunction] = {}
        # With fd_renumber, what waits in a buffer for standard output might end up in a file.
        if "fd_renumber" in calls or not module.memories:
            return replaced
        if any(
            "4core3fmt" in name or "core::fmt" in name for name in module.function_names.values()
        ):
            from wasmtrail.libraries.printing import rust

            replaced.update(rust.overrides(module))
        if "fd_write" in calls:
            from wasmtrail.libraries.printing import iostream, libc
            from wasmtrail.libraries.printing.streams import Streams

            if (streams := Streams(module)).by_address:
                replaced.update(libc.overrides(module, streams))
                replaced.update(iostream.overrides(module, streams))
        return replaced
