"""The semantics, staged: evaluating a function emits the code that will run it.

`staging` turns a function into a `routine`, which knows nothing of WebAssembly. That is rendered as
baseline code at first, as `optimised` code where it runs hot, and as `coverage` code for fuzzing.
"""
