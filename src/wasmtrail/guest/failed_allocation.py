"""Remembers which allocation a path makes fail, for that check and the harnesses to share."""

from __future__ import annotations

from wasmtrail.guest.interface import Guest
from wasmtrail.runtime import Trap, Value

_ORDINAL = "failed_allocation.ordinal"


def remember(guest: Guest, ordinal: Value) -> None:
    """`ordinal` numbers the allocation that fails, and is zero if none does."""
    guest.remember(_ORDINAL, ordinal)


def excuse(guest: Guest) -> None:
    """Called when a library aborts for want of memory, as its language says that it should.

    If an allocation was made to fail, that is no fault and the run is dropped. The run goes on for
    the inputs that make none fail, since there the program has asked for more than can ever fit.
    """
    if (ordinal := guest.recall(_ORDINAL)) is not None:
        guest.trap_if(guest.above(ordinal, 0), Trap.REJECTED)
