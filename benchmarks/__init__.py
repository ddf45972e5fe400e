"""The benchmarks of wasmtrail. Run them with `python -m benchmarks`."""
