"""The search that one process runs.

`running` takes one input down one path, `tree` chooses the path, `fuzzing` mutates inputs, and
`findings` confirms failures. `in_process` drives a search, and `totals` adds up several.
"""
