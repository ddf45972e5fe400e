"""Random expressions, as lists of instructions."""

from contextlib import contextmanager

from tests.engine.generators import objects
from tests.engine.generators.instructions import ACCESSES, NUMERIC

WINDOWS = (0, 232, 65480)
"""Most accesses fall in the 56 bytes from here. They straddle a small page, and end a large one."""

_INTEGERS = (0, 0, 1, 1, 2, 3, 4, 5, 7, 8, 31, 32, 33, 63, 64, 127, 128, 255, 256, 65535, -1, -2)
_FLOATS = ("0", "-0", "1", "-1.5", "2.5", "3", "0x1p31", "-0x1p63", "0x1p-140", "inf", "-nan:0x123")
_FROM_I32 = {
    "i32": ([], ["i32.const 3", "i32.sub"], ["i32.const 29", "i32.shl"]),
    "i64": (["i64.extend_i32_u"], ["i32.const 4", "i32.sub", "i64.extend_i32_s"]),
    "f32": (["f32.convert_i32_s"], ["i32.const 0x7f7ffffe", "i32.add", "f32.reinterpret_i32"]),
    "f64": (["i64.extend_i32_u", "i64.const 61", "i64.shl", "f64.reinterpret_i64"],),
    "v128": (["i8x16.splat"], ["i32.const 3", "i32.sub", "i32x4.splat"]),
    "funcref": (["i32.const 7", "i32.and", "table.get $t0"],),
    "anyref": objects.FROM_I32,
}


def constant(random, type):
    if type == "anyref":
        return f"({random.choice(objects.CONSTANTS)})"
    return f"({_plain_constant(random, type)})"


def _plain_constant(random, type):
    if type == "funcref":
        return random.choice(("ref.null func", "ref.func $f0", "ref.func $f1", "ref.func $f2"))
    if type == "v128":
        return "v128.const i16x8 " + " ".join(str(random.choice(_INTEGERS)) for _ in range(8))
    if type[0] == "f":
        return f"{type}.const {random.choice(_FLOATS)}"
    width = int(type[1:])
    rare = (1 << width - 1, (1 << width - 1) - 1, random.getrandbits(width))
    return f"{type}.const {random.choice(_INTEGERS + rare)}"


class Expressions:
    def __init__(self, plan, parameters):
        self._plan, self._random = plan, plan.random
        self._locals = [*parameters, *plan.types, *self._types(1, 3)]
        self._lines = []
        self._is_observed = False  # The value being built will reach no condition.

    def _emit(self, *lines):
        self._lines += lines

    def _chance(self, probability):
        return self._random.random() < probability

    def _is_risky(self):
        return self._chance(self._plan.risk)

    def _types(self, least, most):
        return tuple(self._random.choices(self._plan.types, k=self._random.randint(least, most)))

    def _local(self, type):
        return self._random.choice([at for at, each in enumerate(self._locals) if each == type])

    @contextmanager
    def _observed(self, value):
        before, self._is_observed = self._is_observed, value
        yield
        self._is_observed = before

    def _values(self, types, depth=1):
        for type in types:
            self._value(type, depth)

    def _value(self, type, depth=1):
        if depth <= 0 or self._chance(0.25):
            self._leaf(type)
        elif self._chance(0.15):
            self._values((type, type), depth - 1)
            self._value("i32", depth - 1)
            self._emit(f"select (result {type})")
        elif type == "anyref":
            self._new_object(depth - 1)
        elif type == "funcref":
            table = f"$t{self._random.randrange(2)}"
            self._small(7)
            self._widen(table)
            self._emit(f"table.get {table}")
        elif "memory" in self._plan.features and self._chance(0.3):
            self._access(lambda each: each.result == type)
        else:
            self._operator(lambda each: each.result == type, depth - 1)
        if self._chance(0.15):
            self._emit(f"local.tee {self._local(type)}" if not self._is_observed else "nop")

    def _input(self):
        name = self._random.choice(("x", "y") * 3 + ("raw_x", "raw_y", None))
        self._emit(f"global.get ${name}" if name else "call $late")

    def _leaf(self, type):
        if self._chance(self._plan.symbolic):
            self._input()
            self._emit(*self._random.choice(_FROM_I32[type]))
        elif self._chance(0.6):
            self._emit(f"local.get {self._local(type)}")
        else:
            self._emit(f"global.get ${type}" if self._chance(0.3) else constant(self._random, type))

    def _small(self, mask, base=0):
        with self._observed(False):
            self._value("i32")
        if self._chance(2 * self._plan.symbolic):
            self._input()
            self._emit(self._random.choice(("i32.add", "i32.xor")))
        self._emit(f"i32.const {mask}", "i32.and", *([f"i32.const {base}", "i32.add"] * bool(base)))

    def _condition(self):
        self._input() if self._chance(self._plan.forking) else self._value("i32", 2)
        if self._chance(0.85):
            self._small(7)
            self._emit(f"i32.{self._random.choice(('lt_u', 'gt_s', 'eq', 'ne', 'and', 'le_s'))}")

    def _pick(self, instructions, suits):
        types = {None, *self._plan.types}
        return self._random.choice(
            [
                each
                for each in instructions
                if types >= {each.result, *each.operands}
                and suits(each)
                and ("atomic" not in each.name or "atomics" in self._plan.features)
                and (self._is_observed or not each.is_hard)
            ]
        )

    def _lane(self, instruction):
        if instruction.name == "i8x16.shuffle":
            return "".join(f" {self._random.randrange(32)}" for _ in range(16))
        return f" {self._random.randrange(instruction.lanes)}" if instruction.lanes else ""

    def _operator(self, suits, depth, given=0):
        operator = self._pick(NUMERIC, suits)
        name, last = operator.name, operator.operands[-1]
        with self._observed(self._is_observed and not operator.may_trap):
            self._values(operator.operands[given:], depth)
        if operator.may_trap and not self._is_risky():
            if "trunc" in name:
                name = name.replace("trunc", "trunc_sat")
            else:
                self._emit(f"{last}.const 1", f"{last}.or")
        self._emit(name + self._lane(operator))
        return operator.result

    def _address(self):
        base, form = self._random.choice(WINDOWS), self._random.random()
        if self._is_risky():
            self._input()
            edges = (("add", 65521), ("add", 65528), ("sub", 1), ("mul", 10000), ("shl", 14))
            verb, amount = self._random.choice(edges)
            self._emit(f"i32.const {amount}", f"i32.{verb}")
        elif form < 0.15:  # These meet the same term again.
            self._emit("global.get $x", f"i32.const {self._random.choice((1, 4))}", "i32.mul")
        elif form < 0.4:
            self._emit(f"i32.const {base + self._random.randrange(32)}")
        elif form < 0.75:
            self._small(self._random.choice((1, 3, 7, 12, 15, 24)), base)
        elif form < 0.95:
            self._emit(*(f"i32.const {base + self._random.randrange(32)}" for _ in range(2)))
            self._small(1)
            self._emit("select")
        else:
            self._small(7)
            self._emit(f"i32.const {self._random.choice((3, 232, 256))}", "i32.mul")

    def _memory(self):
        return f"$m{int(self._chance(0.25))}"

    def _is_64(self, *arrays):
        return "memory64" in self._plan.features and {"$m1", "$t1"} >= set(arrays)

    def _widen(self, *arrays):
        """Makes the number on the stack an address or a length for all of these."""
        if self._is_64(*arrays):
            self._emit("i64.extend_i32_s")
            if self._is_risky():
                self._input()
                self._emit("i64.extend_i32_u", "i64.const 32", "i64.shl", "i64.or")

    def _access(self, suits):
        access = self._pick(ACCESSES, suits)
        memory, offset = self._memory(), self._random.choice((0, 0, 1, 3, 8))
        self._address()
        if "atomic" in access.name and not self._is_risky():
            self._emit("i32.const -8", "i32.and")
            offset &= 8
        self._widen(memory)
        self._values(access.operands)
        self._emit(f"{access.name} {memory} offset={offset}{self._lane(access)}")
