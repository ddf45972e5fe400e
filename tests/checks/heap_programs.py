"""Random programs in the form of `programs/`, whose sizes, indices and lengths are symbolic.

Each case works on two blocks with `realloc`, fills and moves. It depends on four bits of input, so
a native build can be run on every input.
"""

import os
from itertools import product
from random import Random

SEEDS = range(*map(int, os.environ.get("WASMTRAIL_SEEDS", "1:2").split(":")))
CASES = 10
INPUTS = list(product(range(CASES), range(16)))

SANITIZERS = {"memory": "address", "uninitialised": "memory", "leaks": "address"}
# A new block is to hold zeros, as here. What is left on the stack must not count as a pointer.
_ZEROS = "malloc_fill_byte=0:max_malloc_fill_size=65536"
NATIVE_OPTIONS = {
    "memory": _ZEROS,
    "uninitialised": "",
    "leaks": f"{_ZEROS}:detect_leaks=1:use_stacks=0:use_registers=0",
}


def generate(seed, check):
    random = Random(f"{seed} {check}")
    element = "void*" if check == "leaks" else "char"
    lines = ['#include "cases.h"', f"typedef {element} element;", "element *a, *b;"]
    for number in range(CASES):
        lines += [f"APART static void case{number}(unsigned x) {{", *_Case(random, check), "}"]
    calls = (f"  if (which == {number}) case{number}(x);" for number in range(CASES))
    return "\n".join([*lines, "static void run(int which, unsigned x) {", *calls, "}", ""])


class _Case:
    def __init__(self, random, check):
        self._random, self._check = random, check
        # A range of over 32 bytes is written in another way than a short one.
        self._scale = random.choice((1, 1, 3, 17))

    def __iter__(self):
        random = self._random
        yield "  unsigned size_a, size_b, at, from, length;"
        for block in "ab":
            size = f"size_{block} = 1 + {self._number()}"
            malloc, calloc = (
                f"malloc(({size}) * sizeof(element))",
                f"calloc({size}, sizeof(element))",
            )
            yield f"  {block} = {random.choice((malloc, calloc))};"
        first = (self._store if self._check == "leaks" else self._fill,) * 2
        steps = (self._resize, self._resize, self._fill, self._move, self._copy, self._store)
        for step in (*first, *random.choices(steps, k=random.randint(2, 4))):
            yield f"  {step(random.choice('aab'))}"
        if self._check != "leaks":
            yield from (f"  if ({block}[{self._index(block)}] == 'x') _Exit(7);" for block in "ab")
        elif random.random() < 0.5:
            yield "  free(b), b = 0;"

    def _number(self):
        random = self._random
        shift, mask = random.choice(((0, 0), (0, 3), (2, 3), (1, 7), (0, 15), (3, 1)))
        return f"({random.randint(0, 5)} + (x >> {shift} & {mask}) * {self._scale})"

    def _slack(self):
        """Under the check of memory, some accesses may reach one element too far."""
        return int(self._check == "memory" and self._random.random() < 0.2)

    def _index(self, block):
        return f"{self._number()} % (size_{block} + {self._slack()})"

    def _length(self, room, slack):
        return f"length = {self._number()} % ({room} + {1 + slack});"

    def _resize(self, block):
        size = f"(size_{block} = 1 + {self._number()})"
        return f"{block} = realloc({block}, {size} * sizeof(element));"

    def _store(self, block):
        value = "malloc(1)" if self._check == "leaks" else "'x'"
        return f"{block}[{self._index(block)}] = {value};"

    def _fill(self, block):
        byte = "0" if self._check == "leaks" else self._random.choice(("0", "'x'", "'x'"))
        start = f"at = {self._random.choice(('0', self._number()))} % size_{block};"
        length = self._length(f"size_{block} - at", self._slack())
        return f"{start} {length} memset({block} + at, {byte}, length * sizeof(element));"

    def _move(self, block, function="memmove", slack=None):
        source = self._random.choice("ab")
        starts = f"at = {self._number()} % size_{block}, from = {self._number()} % size_{source};"
        rooms = f"size_{block} - at", f"size_{source} - from"
        room = "({0} < {1} ? {0} : {1})".format(*rooms)
        length = self._length(room, self._slack() if slack is None else slack)
        call = f"{function}({block} + at, {source} + from, length * sizeof(element));"
        return f"{starts} {length} {call}"

    def _copy(self, block):
        """MemorySanitizer allows an overlap, and AddressSanitizer reports it before an overflow."""
        return self._move(block, "memmove" if self._check == "uninitialised" else "memcpy", 0)
