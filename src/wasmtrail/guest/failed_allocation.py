"""The allocation that a path makes fail, as the check for that and the harnesses share it."""

from __future__ import annotations

from wasmtrail.guest.interface import Guest
from wasmtrail.runtime import Trap, Value

_ORDINAL = "failed_allocation.ordinal"


def remember(guest: Guest, ordinal: Value) -> None:
    """Which one fails, or zero."""
    guest.remember(_ORDINAL, ordinal)


def excuse(guest: Guest) -> None:
    """A library is ending the program for want of memory, as its language says that it should.

    If an allocation was made to fail, that is no fault and the run is dropped. It goes on for the
    inputs that make none fail, since there the program has asked for more than can ever fit.
    """
    if (ordinal := guest.recall(_ORDINAL)) is not None:
        guest.trap_if(guest.above(ordinal, 0), Trap.REJECTED)
