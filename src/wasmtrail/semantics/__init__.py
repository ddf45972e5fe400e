"""What WebAssembly means, written once.

`evaluator` is the interpreter in continuation-passing style. It runs against a `domain`, which
either does each thing now or emits code that will. `operators` is the table of numeric
instructions, composed from the primitives of `algebra`; `accesses` is the table of those that
touch the `store`.
"""
