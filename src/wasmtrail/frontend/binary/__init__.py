"""The binary format: validated by Wasmtime, and decoded here."""
