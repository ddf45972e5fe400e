"""Exceptions as objects. While one is in flight, it is in the cell `THROWN`."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.runtime import HeapService
from wasmtrail.semantics.algebra import V
from wasmtrail.semantics.domain import Storage
from wasmtrail.semantics.heap import objects
from wasmtrail.semantics.heap.layout import CAUGHT, THROWN, Form, offsets_of
from wasmtrail.semantics.stack import Ref, Stack
from wasmtrail.semantics.store import Instance, Tag


def throw_new(s: Storage[V], instance: Instance, tag: Tag, payload: Stack) -> None:
    exception = objects.allocate(s, instance, tag.descriptor)
    s.serve_heap(instance.heap.headers, HeapService.RECORD_CALLS, exception, s.const(32, 0))
    objects.write_all(s, instance, exception, Form.EXN, tag.type.fields, payload)
    _set(s, instance, THROWN, exception)


def throw_again(s: Storage[V], instance: Instance, exception: Ref[V]) -> None:
    _set(s, instance, THROWN, s.pick(objects.not_null(s, exception)))


def thrown(s: Storage[V], instance: Instance) -> V:
    return s.load(instance.heap.headers, s.const(32, 0), THROWN, 32)


def first_match(s: Storage[V], instance: Instance, tags: Sequence[Tag | None]) -> V:
    """Which of the clauses catches the exception in flight. If none does, their number."""
    descriptor = s.load(instance.heap.headers, thrown(s, instance), 0, 32)
    found = s.const(32, len(tags))
    for index, tag in reversed(list(enumerate(tags))):
        this = s.const(32, index)
        found = this if tag is None else s.select(s.equal(descriptor, tag.descriptor), this, found)
    return found


def catch(s: Storage[V], instance: Instance, tag: Tag | None) -> tuple[Stack, Ref[V]]:
    """Ends the flight. Gives the payload, if the clause names a tag, and the exception."""
    exception, fields = thrown(s, instance), tag.type.fields if tag else ()
    _set(s, instance, THROWN, s.const(32, 0))
    _set(s, instance, CAUGHT, exception)
    places = zip(offsets_of(Form.EXN, fields), fields, strict=False)
    return [objects.read(s, instance, exception, *place) for place in places], Ref(exception)


def _set(s: Storage[V], instance: Instance, cell: int, exception: V) -> None:
    s.store(instance.heap.headers, s.const(32, 0), cell, exception)
