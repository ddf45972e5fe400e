"""Faults that WebAssembly itself does not trap on."""
