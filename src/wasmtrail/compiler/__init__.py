"""The semantics, staged: evaluating a function emits the code that will run it.

`staging` turns a function into a `routine`, which knows nothing of WebAssembly. That is rendered
as LLVM IR twice: by `baseline` at first, and by `optimised` where it runs hot on numbers.
"""
