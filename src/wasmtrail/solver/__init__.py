"""The back of the solver chain. Its front, which runs at every branch, is `runtime/shortcuts`."""

from wasmtrail.solver.backends import BACKENDS, check_backend
from wasmtrail.solver.chain import Solver

__all__ = ["BACKENDS", "Solver", "check_backend"]
