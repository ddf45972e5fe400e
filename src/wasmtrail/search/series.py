"""A compact form for the tests of one dive, which differ only in their values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from struct import Struct
from typing import Any, NamedTuple

from wasmtrail.results import Input, Outcome, Test, Value


class Series(NamedTuple):
    like: Test  # A test with the same names and types of inputs and results.
    rows: bytes
    """One row for each test: the path's digest, the inputs' data, then the results' data."""

    @property
    def values(self) -> tuple[Value, ...]:
        return *self.like.inputs, *self.like.outcome.values

    def unpack(self) -> Iterator[tuple[Any, ...]]:
        row = Struct("<Q" + "".join([f"{len(value.data)}s" for value in self.values]))
        return row.iter_unpack(self.rows)

    def tests(self) -> Iterator[Test]:
        inputs, results = self.like.inputs, self.like.outcome.values
        for digest, *data in self.unpack():
            parts = iter(data)
            given = tuple([Input(each.type, next(parts), each.name) for each in inputs])
            returned = tuple([Value(each.type, next(parts)) for each in results])
            yield Test(given, Outcome("return", returned), f"{digest:016x}")


def one_by_one(tests: Iterable[Test | Series]) -> Iterator[Test]:
    for each in tests:
        yield from each.tests() if isinstance(each, Series) else (each,)
