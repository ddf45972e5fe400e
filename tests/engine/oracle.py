"""What Wasmtime makes of a module. Nothing of wasmtrail is involved."""

from functools import cache, lru_cache

import wasmtime
from wasmtime import TrapCode

REJECTED = ("rejected", ())

_KINDS = {
    TrapCode.UNREACHABLE: "unreachable",
    TrapCode.INTEGER_DIVISION_BY_ZERO: "divide-by-zero",
    TrapCode.INTEGER_OVERFLOW: "integer-overflow",
    TrapCode.BAD_CONVERSION_TO_INTEGER: "invalid-conversion",
    TrapCode.MEMORY_OUT_OF_BOUNDS: "memory-out-of-bounds",
    TrapCode.TABLE_OUT_OF_BOUNDS: "table-out-of-bounds",
    TrapCode.INDIRECT_CALL_TO_NULL: "null-call",
    TrapCode.BAD_SIGNATURE: "signature-mismatch",
    TrapCode.STACK_OVERFLOW: "stack-exhausted",
    TrapCode.NULL_REFERENCE: "null-reference",
    TrapCode.CAST_FAILURE: "cast-failure",
    TrapCode.ARRAY_OUT_OF_BOUNDS: "array-out-of-bounds",
    TrapCode.HEAP_MISALIGNED: "unaligned-atomic",
}

_HARNESS = """(module
  (global $input (export "input") (mut i32) (i32.const 0))
  (global $failed (export "failed") (mut i32) (i32.const 0))
  (func $require (param $holds i32) (param $check i32)
    (if (i32.eqz (local.get $holds)) (then (global.set $failed (local.get $check)) unreachable)))
  (func (export "i32") (result i32) (global.get $input))
  (func (export "bytes") (param i32 i32 i32))
  (func (export "assume") (param i32) (call $require (local.get 0) (i32.const 1)))
  (func (export "assert") (param i32) (call $require (local.get 0) (i32.const 2))))"""


@cache
def _engine():
    config = wasmtime.Config()
    config.cranelift_nan_canonicalization = True
    config.cranelift_opt_level = "none"
    config.parallel_compilation = False
    config.wasm_gc = config.wasm_exceptions = config.wasm_relaxed_simd_deterministic = True
    engine = wasmtime.Engine(config)
    return engine, wasmtime.Module(engine, _HARNESS)


@lru_cache(maxsize=1)
def _compiled(text):
    return wasmtime.Module(_engine()[0], text)


def brute_force(text, inputs):
    """For each input, the kind of outcome of `main` and the unsigned integers that it returns.

    An input starts with the arguments, or with the symbolic bytes, whose address the module exports
    as `bytes`. It ends with what the import `wasmtrail.i32` gives.
    """
    (engine, harness), module = _engine(), _compiled(text)
    type = next(each.type for each in module.exports if each.name == "main")
    count, widths = len(type.params), [int(str(each)[1:]) for each in type.results]
    with wasmtime.Store(engine) as store:
        helpers = wasmtime.Instance(store, harness, []).exports(store)
        imports = [helpers[each.name] for each in module.imports]

        def run(values):
            helpers["input"].set_value(store, values[-1])
            exports = wasmtime.Instance(store, module, imports).exports(store)
            if "bytes" in exports:
                exports["memory"].write(store, bytes(values[:-1]), exports["bytes"].value(store))
            try:
                results = exports["main"](store, *values[:count])
            except wasmtime.Trap as trap:
                if "thrown Wasm exception" in trap.message:
                    return "uncaught-exception", ()
                failed = helpers["failed"].value(store)
                helpers["failed"].set_value(store, 0)
                return ((_KINDS[trap.trap_code], ()), REJECTED, ("assertion", ()))[failed]
            results = [results] if len(widths) == 1 else results or []
            return "return", tuple(r % (1 << w) for r, w in zip(results, widths, strict=True))

        return {values: run(values) for values in inputs}
