"""Runs given inputs in Wasmtime, which shares no execution code with our engines."""

from wasmtrail.replay.execution import Replayed
from wasmtrail.replay.replayer import Replayer

__all__ = ["Replayed", "Replayer"]
