"""The optimised tier: code for numbers alone, which keeps slots in machine registers.

It is entered at a safepoint. Where it meets a term or a trap, or runs out of fuel, it deoptimises:
it writes its slots back, and baseline code goes on at the start of the block that it was in.
"""
