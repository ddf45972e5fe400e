"""Maps the sites of a call stack to frames with names, files and lines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wasmtrail.frontend.module import Program
from wasmtrail.guest import Site
from wasmtrail.results import Frame

if TYPE_CHECKING:
    from wasmtrail.frontend.source_map import SourceMap


class Places:
    def __init__(self, program: Program) -> None:
        self._modules = program.modules
        self._maps: dict[int, SourceMap] = {}

    def source_map(self, module: int) -> SourceMap:
        from wasmtrail.frontend.source_map import SourceMap

        module %= len(self._modules)
        if module not in self._maps:
            self._maps[module] = SourceMap(self._modules[module])
        return self._maps[module]

    def frames(self, sites: Sequence[Site]) -> tuple[Frame, ...]:
        return tuple(frame for site in sites for frame in self._frames_at(site))

    def users_place(self, sites: Sequence[Site]) -> Frame | None:
        """The innermost frame of the user's own code, or failing that the innermost of all."""
        for site in sites:
            for frame in self._frames_at(site):
                if self.source_map(site.module).is_user_code(frame):
                    return frame
        return self._frames_at(sites[0])[0] if sites else None

    def _frames_at(self, site: Site) -> tuple[Frame, ...]:
        return self.source_map(site.module).frames(site.function, site.offset)
