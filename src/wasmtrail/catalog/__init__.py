"""The tables of finding kinds and of checks, from which every other layer learns what exists.

They are plain data, so that even `--help` can read them without loading the engine.
"""
