"""Routines as x86-64 code, written in one pass and without LLVM.

`assembler` encodes instructions. `counting` renders the fuzzer's tier, for which `slots` keeps
values in registers, `primitives` computes them, and `accesses` and `calls` do the rest.
"""
