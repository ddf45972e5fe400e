"""The world around a module: harness imports, WASI, the heap, and linking."""
