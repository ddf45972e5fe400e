"""The search of the execution tree.

A `runner` takes one input down one path. A `search` chooses branches, solves them and runs them,
in one process. The `coordinator` gathers what searches find, here or in other processes.
"""
