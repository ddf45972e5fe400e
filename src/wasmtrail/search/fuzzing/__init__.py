"""The second search: inputs are mutated and run on numbers alone. See `runtime/fuzzing`.

`runner` serves the native loop, and `recording` teaches it the host's functions. `concolic` has the
solver flip what mutation has not, and `campaign` joins the two. `turns` and `balance` share the
time between them and the tree.
"""
