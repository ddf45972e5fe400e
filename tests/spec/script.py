"""Carries out the commands of one of the specification's scripts on one of our engines."""

import json
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from wasmtrail.compiler.coverage import CoverageCompiler
from wasmtrail.compiler.engine import Compiler
from wasmtrail.errors import InputError
from wasmtrail.frontend.binary.validate import Rejection, validate
from wasmtrail.frontend.load import load_module
from wasmtrail.frontend.module import FunctionType, GlobalType, MemoryType, TableType, ValueType
from wasmtrail.guest import HostFunction
from wasmtrail.interpreter.engine import Interpreter
from wasmtrail.interpreter.storage import MachineStorage
from wasmtrail.linking.store import Store
from wasmtrail.runtime import Halt, Machine, Novelty, Stop, Trap, Value
from wasmtrail.semantics.accesses import global_get
from wasmtrail.semantics.heap.layout import FIRST_I31, FIRST_OBJECT
from wasmtrail.semantics.stack import flatten
from wasmtrail.semantics.store import widths_of


def _coverage(machine, functions):
    machine.exploration.novelty = Novelty()
    return CoverageCompiler(machine, functions)


ENGINES = {
    "interpreter": Interpreter,
    "baseline": Compiler,
    "optimised": lambda *given: Compiler(*given, optimise_at_once=True),
    "coverage": _coverage,
}
EXECUTION_ASSERTIONS = ("assert_return", "assert_trap", "assert_exhaustion", "assert_exception")

TRAPS = {
    "unreachable": Trap.UNREACHABLE,
    "integer divide by zero": Trap.DIVIDE_BY_ZERO,
    "integer overflow": Trap.INTEGER_OVERFLOW,
    "invalid conversion to integer": Trap.INVALID_CONVERSION,
    "out of bounds memory access": Trap.MEMORY_OUT_OF_BOUNDS,
    "out of bounds table access": Trap.TABLE_OUT_OF_BOUNDS,
    "undefined element": Trap.TABLE_OUT_OF_BOUNDS,
    "uninitialized element": Trap.NULL_CALL,
    "null": Trap.NULL_REFERENCE,
    "cast": Trap.CAST_FAILURE,
    "out of bounds array access": Trap.ARRAY_OUT_OF_BOUNDS,
    "unaligned atomic": Trap.UNALIGNED_ATOMIC,
    "expected shared memory": Trap.UNSHARED_WAIT,
    "indirect call": Trap.SIGNATURE_MISMATCH,
    "call stack exhausted": Trap.STACK_EXHAUSTED,
}
_WIDTHS = {"i8": 8, "i16": 16, "i32": 32, "i64": 64, "f32": 32, "f64": 64}
_REFERENCES = {
    **dict.fromkeys(("funcref", "externref", "anyref"), range(1, 1 << 32)),
    **dict.fromkeys(("structref", "arrayref", "exnref"), range(FIRST_OBJECT, FIRST_I31)),
    "eqref": range(FIRST_OBJECT, 1 << 32),
    "i31ref": range(FIRST_I31, 1 << 32),
}
_QUIET_NANS = {32: 0x7FC00000, 64: 0x7FF8000000000000}
_SPECTEST_GLOBALS = {"i32": 666, "i64": 666, "f32": 0x4426A666, "f64": 0x4084D4CCCCCCCCCD}
_SPECTEST_PRINTS = ("", "_i32", "_i64", "_f32", "_f64", "_i32_f32", "_f64_f64")


def convert(script, folder):
    """The script's commands. Their modules are written to `folder`."""
    tool = shutil.which("wasm-tools", path=Path(sys.executable).parent) or "wasm-tools"
    listing = folder / "commands.json"
    subprocess.run(
        [tool, "json-from-wast", script, "-o", listing, "--wasm-dir", folder], check=True
    )
    return json.loads(listing.read_text())["commands"]


def lanes_of(value):
    """Pairs of a width and either bits or the name of a class of NaNs."""
    if value["type"] == "v128":
        width, texts = _WIDTHS[value["lane_type"]], value["value"]
    elif value["type"] in _WIDTHS:
        width, texts = _WIDTHS[value["type"]], [value["value"]]
    else:
        return [(32, 0 if value["value"] == "null" else int(value["value"]) + 1)]
    return [(width, text if ":" in text else int(text) % (1 << width)) for text in texts]


def vectors_of(value):
    lanes = lanes_of(value)
    bits = sum(lane << (at * width) for at, (width, lane) in enumerate(lanes))
    size = len(lanes) * lanes[0][0]
    return [Value(min(size, 64), bits >> low & (1 << 64) - 1) for low in range(0, size, 64)]


def matches(bits, expected):
    """Whether the bits of a whole value are what the script expects."""
    if expected["type"] == "either":
        return any(matches(bits, each) for each in expected["values"])
    if "value" not in expected:
        return bits in _REFERENCES.get(expected["type"], (0,))
    for width, lane in lanes_of(expected):
        actual, bits = bits % (1 << width), bits >> width
        if lane == "nan:canonical":
            actual, lane = actual % (1 << (width - 1)), _QUIET_NANS[width]
        elif lane == "nan:arithmetic":
            actual, lane = actual & _QUIET_NANS[width], _QUIET_NANS[width]
        if actual != lane:
            return False
    return True


def expected_trap(text):
    return next(
        trap for name, trap in TRAPS.items() if text.startswith(name) or name.startswith(text)
    )


class Trapped(Exception):
    pass


class Script:
    def __init__(self, engine, folder):
        self.passed = Counter()
        self._folder = folder
        self._machine = Machine()
        self._store = Store(self._machine)
        self._engine = ENGINES[engine](self._machine, self._store.functions)
        self._named, self._registered, self._defined = {}, {}, {}
        self._spectest = {
            "table": self._store.add_table(TableType(ValueType.FUNCREF, 10, 20)),
            "table64": self._store.add_table(TableType(ValueType.FUNCREF, 10, 20, is_64=True)),
            "memory": self._store.add_memory(MemoryType(1, 2)),
        }
        for type, bits in _SPECTEST_GLOBALS.items():
            global_type = GlobalType(ValueType(type), False)
            self._spectest[f"global_{type}"] = self._store.add_global(global_type, [bits])

    def close(self):
        self._engine.close()

    def perform(self, command):
        getattr(self, f"_{command['type']}")(command)
        self.passed[command["type"]] += 1

    def _load(self, command):
        # A quoted module may be nothing but annotations, which as a file would be a mistake.
        is_quoted = command["type"] == "module" and "binary_filename" in command
        name = command["binary_filename" if is_quoted else "filename"]
        return load_module((self._folder / name).read_bytes(), name)

    def _resolve(self, instance, item):
        external = None
        if item.module in self._registered:
            external = self._registered[item.module].export(item.name)
        elif item.module == "spectest" and item.name.removeprefix("print") in _SPECTEST_PRINTS:
            type = FunctionType(tuple(map(ValueType, item.name.split("_")[1:])), ())
            external = self._store.add_host(HostFunction(type, lambda *_: ()), instance, 0)
        elif item.module == "spectest":
            external = self._spectest.get(item.name)
        if external is None:
            raise InputError(instance.module.name, "unknown import")
        return external

    def _instantiate(self, module):
        instance = self._store.allocate(module, self._resolve)
        try:
            self._store.initialise(instance)
        except Halt:
            raise Trapped(self._machine.run.trap) from None
        if module.start is not None:
            self._call(instance.functions[module.start], [])
        return instance

    def _call(self, function, arguments):
        self._engine.call(function, arguments)
        while (stop := self._engine.run(1 << 20)) is not Stop.RETURNED:
            if stop is Stop.TRAPPED:
                raise Trapped(self._machine.run.trap)
            if stop is Stop.HOST_CALL:
                self._engine.return_from_host([])
            else:
                assert stop in (Stop.OUT_OF_FUEL, Stop.NEEDS_CODE)
        results = self._engine.values(len(widths_of(function.type.results)))
        assert [value.width for value in results] == widths_of(function.type.results)
        return results

    def _act(self, action):
        instance = self._named[action.get("module")]
        if action["type"] == "get":
            index = instance.module.exports[action["field"]].position
            return flatten([global_get(MachineStorage(self._machine), instance, index)])
        arguments = [vector for value in action["args"] for vector in vectors_of(value)]
        return self._call(instance.export(action["field"]), arguments)

    def _expect_trap(self, command, attempt):
        try:
            attempt()
        except Trapped as trapped:
            assert trapped.args[0] is expected_trap(command["text"])
        else:
            raise AssertionError("there was no trap")

    def _expect_refusal(self, attempt):
        try:
            attempt()
        except InputError as error:
            assert len(str(error).splitlines()) == 1
            return error.cause
        raise AssertionError("the module was accepted")

    def _module(self, command):
        self._named[None] = self._named[command.get("name")] = self._instantiate(
            self._load(command)
        )

    def _module_definition(self, command):
        """Some define more memory than can be had, so they are only validated for now."""
        assert not isinstance(
            validate((self._folder / command["filename"]).read_bytes()), Rejection
        )
        self._defined[command.get("name")] = command

    def _module_instance(self, command):
        self._module(self._defined[command.get("module")] | {"name": command.get("instance")})

    def _register(self, command):
        self._registered[command["as"]] = self._named[command.get("name")]

    def _action(self, command):
        self._act(command["action"])

    def _assert_return(self, command):
        results = self._act(command["action"])
        for expected in command["expected"]:
            bits = results.pop(0).bits
            if expected.get("values", [expected])[0]["type"] == "v128":
                bits |= results.pop(0).bits << 64
            assert matches(bits, expected), f"{bits:#x} is not {expected}"
        assert not results

    def _assert_trap(self, command):
        self._expect_trap(command, lambda: self._act(command["action"]))

    _assert_exhaustion = _assert_trap

    def _assert_exception(self, command):
        with pytest.raises(Trapped, match="UNCAUGHT_EXCEPTION"):
            self._act(command["action"])
        self._store.objects.take_uncaught()

    def _assert_uninstantiable(self, command):
        self._expect_trap(command, lambda: self._instantiate(self._load(command)))

    def _assert_unlinkable(self, command):
        module = self._load(command)
        assert self._expect_refusal(lambda: self._instantiate(module)).startswith(command["text"])

    def _assert_invalid(self, command):
        self._expect_refusal(lambda: self._load(command))

    _assert_malformed = _assert_invalid
