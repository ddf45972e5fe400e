"""Random function bodies, as lists of instructions.

Values stay on the stack while other code runs, so locals change between a read and its use.
"""

from contextlib import contextmanager

from tests.engine.generators.expressions import Expressions
from tests.engine.generators.objects import Objects


def declaration(parameters, results):
    return f"(param {' '.join(parameters)}) (result {' '.join(results)})"


class Body(Expressions, Objects):
    """Each move emits code and returns the types that it leaves on the stack."""

    def __init__(self, plan, signature):
        self._parameters, self._results = signature
        self._labels = [self._results]
        """The types that each takes, or None if no branch may go there."""
        self._exception_locals = set()
        super().__init__(plan, self._parameters)

    def render(self):
        self._spend_fuel()
        self._sequence((), self._results, self._plan.depth, moves=self._random.randint(3, 6))
        caught = [f"(local {name} exnref)" for name in sorted(self._exception_locals)]
        return [f"(local {' '.join(self._locals[len(self._parameters) :])})", *caught, *self._lines]

    # Memory and tables

    def _store(self, depth):
        self._access(lambda each: each.result is None)

    def _bulk(self, depth):
        verb, memory = self._random.choice(("fill", "copy", "copy", "init")), self._memory()
        source = {"fill": memory, "copy": self._memory(), "init": "$data"}[verb]
        self._address()
        self._widen(memory)
        if verb == "copy":
            self._address()
            self._widen(source)
        else:
            self._value("i32") if verb == "fill" else self._small(7)
        if self._chance(0.3):
            self._emit(f"i32.const {self._random.choice((0, 1, 5, 9, 70 * self._is_risky()))}")
        else:
            self._small(self._random.choice((3, 7, 12, 15 * self._is_risky())))
        self._widen(memory, source)
        self._emit(f"memory.{verb} {memory} {source * (verb != 'fill')}")

    def _resize(self, depth):
        kind = self._random.choice(sorted({"memory", "table"} & self._plan.features))
        array = self._memory() if kind == "memory" else "$t1"
        if self._is_risky():
            self._emit("data.drop $data" if kind == "memory" else "elem.drop $elements")
        if self._chance(0.7):
            self._values(["funcref"] * (kind == "table"))
            self._small(self._random.choice((1, 3)))
            self._emit("i64.extend_i32_u" * self._is_64(array), f"{kind}.grow {array}")
        else:
            self._emit(f"{kind}.size {array}")
        self._emit("i32.wrap_i64" * self._is_64(array))
        return ("i32",)

    def _change_table(self, depth):
        verb = self._random.choice(("set", "fill", "copy", "init"))
        source = {"copy": f"$t{self._random.randrange(2)}", "init": "$elements"}.get(verb, "")
        self._small(15 if self._is_risky() else 3)
        self._widen("$t1")
        if source:
            self._small(3)
            self._widen(source)
        else:
            self._value("funcref")
        if verb != "set":
            self._small(7 if self._is_risky() else 3)
            self._widen(source or "$t1")
        self._emit(f"table.{verb} $t1 {source}")

    # Statements

    def _push(self, depth):
        types = self._types(1, 2)
        self._values(types, self._random.randrange(3))
        return types

    def _assign(self, depth):
        (type,) = self._types(1, 1)
        self._value(type, 2)
        self._emit(
            f"global.set ${type}" if self._chance(0.25) else f"local.set {self._local(type)}"
        )

    def _observe(self, depth):
        (type,) = self._types(1, 1)
        with self._observed(True):
            self._value(type, 3)
        self._emit(f"call $observe_{type}")

    def _check(self, depth):
        self._condition()
        self._emit("global.get $y", "i32.or", f"call ${self._random.choice(('assume', 'assert'))}")

    # Control

    def _sequence(self, have, want, depth, moves=None):
        stack = list(have)
        for _ in range(self._random.randint(0, 2) if moves is None else moves):
            if stack and self._chance(0.3):
                self._consume(stack)
            weights = self._plan.moves if depth > 0 else self._plan.flat_moves
            (move,) = self._random.choices(list(weights), weights.values())
            stack += getattr(self, f"_{move}")(depth - 1) or ()
        while tuple(stack) != tuple(want[: len(stack)]):
            self._consume(stack)
        self._values(want[len(stack) :])

    def _consume(self, stack):
        type, way = stack.pop(), self._random.random()
        if way < 0.25 and not type.endswith("ref"):
            stack.append(self._operator(lambda each: each.operands[0] == type, 1, given=1))
        elif way < 0.65:
            self._emit(f"local.set {self._local(type)}")
        else:
            self._emit(f"call $observe_{type}" if way < 0.95 else "drop")

    @contextmanager
    def _construct(self, word, parameters, results, clauses=""):
        self._emit(f"{word} {declaration(parameters, results)} {clauses}")
        self._labels.insert(0, parameters if word == "loop" else results)
        yield
        self._labels.pop(0)
        self._emit("end")

    def _spend_fuel(self):
        """Every loop and function starts with this, so every program ends."""
        self._emit("global.get $fuel", "i32.const 1", "i32.sub", "global.set $fuel")
        self._emit("global.get $fuel", "i32.const 0", "i32.lt_s", "if")
        self._emit(*(f"local.get {self._local(type)}" for type in self._results), "return", "end")

    def _block(self, depth):
        parameters, results = self._types(0, 2), self._types(0, 2)
        self._values(parameters)
        with self._construct("block", parameters, results):
            self._sequence(parameters, results, depth, moves=self._random.randint(1, 3))
        return results

    def _loop(self, depth):
        parameters, results = self._types(0, 3), self._types(0, 2)
        self._values(parameters)
        with self._construct("loop", parameters, results):
            self._spend_fuel()
            self._sequence(parameters, parameters, depth, moves=self._random.randint(1, 3))
            self._emit("global.get $fuel", "i32.const 3", "i32.and")
            if self._chance(0.4):
                self._condition()
                self._emit("i32.const 0", "i32.ne", "i32.and")
            self._emit("br_if 0")
            self._sequence(parameters, results, 0, moves=0)
        return results

    def _if(self, depth):
        parameters = self._types(0, 2)
        results = parameters if self._chance(0.5) else self._types(0, 2)
        self._values(parameters)
        self._condition()
        with self._construct("if", parameters, results):
            self._sequence(parameters, results, depth)
            if self._chance(0.3):
                self._leave()
            if results != parameters or self._chance(0.5):
                self._emit("else")
                self._sequence(parameters, results, depth)
        return results

    def _label(self, count):
        return self._random.choice([at for at in range(count) if self._labels[at] is not None])

    def _br_if(self, depth):
        label = self._label(max(len(self._labels) - 1, 1))
        self._values(self._labels[label])
        self._condition()
        self._emit(f"br_if {label}")
        return self._labels[label]

    def _switch(self, depth, types=None, blocks=3):
        types = self._types(0, 2) if types is None else types
        with self._construct("block", (), types):
            if blocks > 1:
                self._switch(depth, types, blocks - 1)
                self._sequence(types, types, depth, moves=1)
            else:
                self._br_table(types)
        return types

    def _br_table(self, types):
        alike = [at for at, each in enumerate(self._labels) if each == types]
        self._values(types)
        self._small(7, -self._random.randrange(2))
        labels = self._random.choices(alike, k=self._random.randint(1, 7))
        self._emit(f"br_table {' '.join(map(str, labels))}")

    def _leave(self):
        label, way = self._label(len(self._labels)), self._random.random()
        if self._is_risky():
            self._emit("unreachable")
        elif way < 0.2:
            self._br_table(self._labels[label])
        elif way < 0.5 and "call" in self._plan.features:
            self._invoke(
                "return_call", self._plan.signatures.index((self._parameters, self._results))
            )
        else:
            self._values(self._labels[label] if way < 0.9 else self._results)
            self._emit(f"br {label}" if way < 0.9 else "return")

    def _call(self, depth):
        return self._invoke("call", self._random.randrange(2))

    def _invoke(self, word, signature):
        """Functions alternate between two signatures. A table has four of each in a row."""
        parameters, results = self._plan.signatures[signature]
        self._values(parameters)
        if "table" in self._plan.features and self._chance(0.6):
            table = f"$t{int(self._chance(0.3))}"
            self._small(15) if self._is_risky() else self._small(3, 4 * signature)
            self._widen(table)
            if "objects" in self._plan.features and self._chance(0.5):
                cast = f"ref.cast (ref null $s{signature})"
                self._emit(f"table.get {table}", cast, f"{word}_ref $s{signature}")
            else:
                self._emit(f"{word}_indirect {table} (type $s{signature})")
        else:
            self._emit(f"{word} $f{signature + 2 * self._random.randrange(2)}")
        return results
