"""The coverage tier: routines as x86-64 code for the fuzzer, written in one pass without LLVM.

`coverage` renders a routine. `slots` keeps its values in registers, `primitives` computes them, and
`accesses` and `control` do the rest. `assembler` encodes instructions, and `loader` maps the code.
"""
