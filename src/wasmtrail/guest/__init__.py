"""The small interface against which harness dialects, WASI and checks are written."""

from wasmtrail.guest.interface import (
    Data,
    Exit,
    Failure,
    GiveUp,
    Guard,
    Guest,
    HostFunction,
    Note,
    PathEnd,
    Proceed,
    Site,
    native_function,
    words,
)
from wasmtrail.guest.model import Check, DeclaredBlocks, Model, StandardInput

__all__ = [
    "Check",
    "Data",
    "DeclaredBlocks",
    "Exit",
    "Failure",
    "GiveUp",
    "Guard",
    "Guest",
    "HostFunction",
    "Model",
    "Note",
    "PathEnd",
    "Proceed",
    "Site",
    "StandardInput",
    "native_function",
    "words",
]
