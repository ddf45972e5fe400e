"""The semantics, run at once: the reference that compiled code must agree with."""
