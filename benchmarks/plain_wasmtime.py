"""A script that runs a kernel once in Wasmtime, with its default settings and an input of 0."""

import sys

import wasmtime


def main(path: str) -> None:
    engine = wasmtime.Engine()
    store, linker = wasmtime.Store(engine), wasmtime.Linker(engine)
    module = wasmtime.Module.from_file(engine, path)
    store.set_wasi(wasmtime.WasiConfig())
    linker.define_wasi()
    linker.define_func("wasmtrail", "i32", wasmtime.FuncType([], [wasmtime.ValType.i32()]), int)
    linker.define_unknown_imports_as_traps(module)
    start = linker.instantiate(store, module).exports(store)["_start"]
    assert isinstance(start, wasmtime.Func)
    start(store)


if __name__ == "__main__":
    main(sys.argv[1])
