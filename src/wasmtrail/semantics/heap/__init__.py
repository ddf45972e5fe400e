"""Structs, arrays and exceptions. The runtime allocates and collects them; the rest is here."""
