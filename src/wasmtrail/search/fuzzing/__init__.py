"""The fuzzer, which mutates inputs and runs them concretely. Its loop is in `runtime/fuzzing`.

`runner` serves that loop, and `recording` records host functions for it. `concolic` has the solver
flip branches that mutation has not, and `campaign` joins the two. `turns` and `balance` share the
time between them and the exact search.
"""
