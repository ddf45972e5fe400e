"""The search of one process.

`running` takes one input down one path, `tree` chooses which, and `findings` confirms what fails.
`local` drives the first two, and `totals` adds up what any number of searches find.
"""
