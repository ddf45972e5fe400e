"""The folder of results: its files, their formats, and checkpoints."""
