"""The parts of the runtime that run one program, put together."""

from wasmtrail.runtime._native import Accesses, BranchSolver, Executor, Exploration, Run, State


class Machine:
    """The holder of the runtime's parts. Each part uses only those that are made before it."""

    def __init__(self) -> None:
        self.state = State()
        """What the program has: its call stack, its spaces, and what the host remembers."""
        self.run = Run()
        """How far the current run has got, and why it has stopped."""
        self.exploration = Exploration(self.state, self.run)
        """The current input and path, the decisions on it, and the branches that they leave."""
        self.solver = BranchSolver(self.exploration)
        self.accesses = Accesses(self.exploration)
        """Checked loads and stores, for the interpreter and for host functions."""
        self.executor = Executor(self.exploration)
        """Runs generated code."""
        self.terms = self.state.terms
        self.snapshots, self.merger = self.exploration.snapshots, self.exploration.merger
