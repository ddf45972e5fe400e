"""The native runtime: terms, spaces, frames, the exploration and the executor.

`_native.pyi` lists all that it offers.
"""

from wasmtrail.runtime._native import *  # noqa: F403
from wasmtrail.runtime.machine import Machine as Machine
