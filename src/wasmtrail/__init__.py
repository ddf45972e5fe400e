"""A concolic-execution compiler for WebAssembly."""

__version__ = "0.1.0"
