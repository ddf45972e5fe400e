"""The exceptions that wasmtrail raises, grouped by whose fault they are."""


class WasmtrailError(Exception):
    """The base of every exception that wasmtrail raises."""


class UsageError(WasmtrailError):
    """The options ask for something that cannot be done."""


class InputError(WasmtrailError):
    """A file cannot be read, parsed, validated, compiled or linked."""

    def __init__(self, file: str, cause: str, position: str | None = None) -> None:
        super().__init__(file, cause, position)
        self.file = file
        self.cause = cause
        self.position = position
        """`line:column` in text, or a hexadecimal byte offset such as `0x1f` in a binary."""

    def __str__(self) -> str:
        place = self.file if self.position is None else f"{self.file}:{self.position}"
        return f"{place}: {self.cause}"


class UnsupportedError(InputError):
    """The input is valid WebAssembly, but uses a feature or a size that wasmtrail refuses."""


class OutputError(WasmtrailError):
    """Results could not be written."""


class EngineError(WasmtrailError):
    """A fault of wasmtrail itself, such as a run that left the path it was solved for."""


def printable(message: str) -> str:
    """Messages quote names from the module, which may hold control characters."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
