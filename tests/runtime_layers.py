"""Fails if a folder of the C++ runtime includes a header from a folder that is not below it.

The layers are listed in `pyproject.toml`, highest first. `make lint` runs this.
"""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent


def violations(runtime, layers):
    ranks = {name: rank for rank, layer in enumerate(layers) for name in layer.split(" | ")}
    for file in sorted(runtime.rglob("*.?pp")):
        shown = file.relative_to(runtime)
        if (own := shown.parts[0]) not in ranks:
            yield f"{shown}: the folder {own} is in no layer"
            continue
        for header in re.findall(r'^#include "(.+)"', file.read_text(), re.MULTILINE):
            other = header.partition("/")[0]
            if other != own and ranks.get(other, -1) <= ranks[own]:
                yield f"{shown}: includes {header}, which is not in a lower layer"


if __name__ == "__main__":
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["wasmtrail"]
    found = list(violations(ROOT / "src/wasmtrail/runtime", settings["runtime-layers"]))
    sys.exit("\n".join(found) or None)
