"""How a host function leaves calls that are in progress, as a JavaScript exception does."""

from __future__ import annotations

from wasmtrail.guest.interface import GiveUp


class Unwind(GiveUp):
    """Ends the innermost call that an import made through `Proceed.callee`.

    That import then returns zeros, with the C stack as it found it. Without one, this is a gap.
    """
