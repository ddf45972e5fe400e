"""Links a program's modules to each other, and what is left of their imports to the host."""

from __future__ import annotations

from wasmtrail.errors import InputError
from wasmtrail.frontend.c_stack import MOST_CALLS
from wasmtrail.frontend.module import (
    FunctionType,
    GlobalType,
    Import,
    MemoryType,
    Program,
    TableType,
    TagType,
)
from wasmtrail.linking.host import Host
from wasmtrail.linking.references import placeholder
from wasmtrail.linking.store import Store
from wasmtrail.semantics.store import External, Instance


def link(program: Program, host: Host, store: Store) -> None:
    libraries: dict[str, Instance] = {}
    if host.has_heap:
        store.objects.add_heap()
    natives: dict[int, str | None] = {}  # By function index, in the module being linked.

    def resolve(instance: Instance, item: Import) -> External:
        if item.module in libraries:
            external = libraries[item.module].export(item.name)
            if external is None:
                cause = f"unknown import: the module {item.module!r} does not export {item.name!r}"
                raise InputError(instance.module.name, cause)
            return external
        if isinstance(item.type, FunctionType):
            function = host.function(instance.number, item)
            natives[len(instance.functions)] = function.native
            return store.add_host(function, instance, len(instance.functions))
        supplied = host.supplied(instance.number, item)
        if isinstance(supplied, MemoryType):
            return store.add_memory(supplied)
        if isinstance(supplied, TableType):
            table = store.add_table(supplied)
            store.fill_table(table, placeholder(supplied.exact) or 0)
            return table
        if isinstance(supplied, TagType):
            return store.objects.add_tag(supplied)
        assert isinstance(item.type, GlobalType)
        return store.add_global(item.type, supplied)

    for number, (name, module) in enumerate((*program.libraries, ("", program.main))):
        overrides = host.overrides(number)
        natives = {index: function.native for index, function in overrides.items()}
        instance = libraries[name] = store.allocate(module, resolve, overrides)
        for index, native in natives.items():
            if native and instance.memories:
                memory = instance.memories[0].space
                store.machine.executor.make_native(instance.functions[index].number, native, memory)
        if stack := host.c_stacks[number]:
            store.machine.run.most_call_depth = MOST_CALLS
            pointer = instance.globals[stack.pointer]
            instance.globals[stack.pointer] = pointer._replace(floor=stack.floor)
        for index in module.code:
            function = instance.functions[index]
            (function.original or function).reads_whole_words = host.reads_whole_words(
                number, index
            )
