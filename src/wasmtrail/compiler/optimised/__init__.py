"""The second tier: code for numbers alone, which keeps slots in machine registers.

It is entered at a safepoint. Where it meets a term or a trap, or runs out of fuel, it writes its
slots back and leaves the frame to the baseline code, at the start of the block it was in.
"""
