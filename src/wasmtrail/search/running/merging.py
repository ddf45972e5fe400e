"""Says whether a search merges branches, and finds places where merging would help."""

from __future__ import annotations

from wasmtrail.guest import Site
from wasmtrail.search.job import Job
from wasmtrail.search.running.guest import EngineGuest
from wasmtrail.semantics.engine import Engine
from wasmtrail.semantics.store import Function

_LEAST_DOUBLINGS = 10  # Forks of one path at one instruction before merging is advised.
# Limits on the functions to analyse. More would delay the search that the advice is about.
_MOST_FUNCTIONS, _MOST_BODY_BYTES = 8, 16_384


def may_merge(job: Job) -> bool:
    imports = {
        (item.module, item.name) for module in job.program.modules for item in module.imports
    }
    return job.environment.merge or ("wasmtrail", "merge_region") in imports


class MergeAdviser:
    def __init__(self, job: Job) -> None:
        self._is_wanted = job.settings.engine == "compiled" and not job.environment.merge
        self._mergeable: dict[int, set[int]] = {}

    def doubling_place(self, engine: Engine, guest: EngineGuest) -> tuple[Site, ...]:
        """A branch that could be merged, and at which the latest path forked again and again."""
        forks = (
            engine.machine.exploration.repeated_forks(_LEAST_DOUBLINGS) if self._is_wanted else []
        )
        for _, number, point in sorted(forks, reverse=True):
            if point in self._points_in(engine.functions[number]):
                return tuple(filter(None, [guest.site(number, point)]))
        return ()

    def _points_in(self, function: Function) -> set[int]:
        from wasmtrail.compiler.joins import find_diamonds
        from wasmtrail.compiler.staging import stage

        number = function.number
        if number not in self._mergeable and not function.host:
            code = function.instance.module.code[function.index]
            if len(self._mergeable) < _MOST_FUNCTIONS and code.end - code.start <= _MOST_BODY_BYTES:
                diamonds = find_diamonds(stage(function))
                self._mergeable[number] = {
                    each.branch for each in diamonds if not each.has_dead_end
                }
        return self._mergeable.get(number, set())
