"""Says who would supply each import of a program, without linking it."""

from __future__ import annotations

from wasmtrail.frontend.module import FunctionType, Import, Program
from wasmtrail.guest.environment import Environment
from wasmtrail.harnesses.dialect import Dialect
from wasmtrail.linking.entry import Entry
from wasmtrail.linking.models import Needs, models_for
from wasmtrail.producers.table import Producers, producer_of
from wasmtrail.wasi.calls import BY_MODULE
from wasmtrail.wasi.model import Wasi


def suppliers(program: Program) -> list[tuple[Import, str | None]]:
    """Each import of the main module with its supplier, or None if a call would end the path."""
    module, libraries = program.main, dict(program.libraries)
    needs = Needs(program, Environment(checks=("none",)), Entry(None), silent=False)
    models = models_for(needs)

    def supplier(item: Import) -> str | None:
        if item.module in libraries:
            return "a module of the script"
        if not isinstance(item.type, FunctionType):
            return "wasmtrail, as an assumption"
        match next((model for model in models if model.function(module, item)), None):
            case Dialect():
                return "the harness"
            case Wasi() if item.name in BY_MODULE[item.module]:
                return "the model of WASI"
            case Producers() if producer := producer_of(module):
                return f"the model of {producer.name}"
        return None

    return [(item, supplier(item)) for item in module.imports]
