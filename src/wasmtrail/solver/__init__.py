"""The slower solver layers: cache, backtracking and SMT. `runtime/shortcuts` has the fast ones."""

from wasmtrail.solver.backends import BACKENDS, check_backend
from wasmtrail.solver.chain import Solver

__all__ = ["BACKENDS", "Solver", "check_backend"]
