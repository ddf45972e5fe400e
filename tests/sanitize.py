"""Builds the runtime with AddressSanitizer and UBSan, and runs the tests that exercise it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
# Enough to reach every part of the runtime. Others can be named after the build folder.
TESTS = [
    *(
        f"tests/engine/test_{name}.py"
        for name in ("guards", "long_copies", "memory", "snapshots", "tiers")
    ),
    *(f"tests/solver/test_{name}.py" for name in ("layers", "ranges", "rules")),
    "tests/engine/test_random_conditions.py",
]
# An editable install takes precedence over the path, so the module is put in place by hand.
PRELUDE = """
import importlib.util, sys
spec = importlib.util.spec_from_file_location("wasmtrail.runtime._native", {library!r})
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[spec.name])
"""


def output_of(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def main(build):
    cmake = shutil.which("cmake", path=Path(sys.executable).parent) or "cmake"
    options = [
        "-DWASMTRAIL_SANITIZE=ON",
        "-DCMAKE_CXX_FLAGS=-O1",
        f"-DPython_EXECUTABLE={sys.executable}",
    ]
    output_of(cmake, "-S", ROOT, "-B", build, "-DCMAKE_BUILD_TYPE=None", *options)
    output_of(cmake, "--build", build, "--parallel", str(os.cpu_count()))
    (library,) = build.glob("_native*.so")
    (build / "sanitized_runtime.py").write_text(PRELUDE.format(library=str(library)))
    # The C++ library must be there from the start, or AddressSanitizer cannot follow exceptions.
    preloads = [
        output_of("c++", f"-print-file-name={name}") for name in ("libasan.so", "libstdc++.so")
    ]
    environment = {
        **os.environ,
        "LD_PRELOAD": " ".join(preloads),
        "ASAN_OPTIONS": "detect_leaks=0:alloc_dealloc_mismatch=0",  # Python and LLVM are not ours.
        "PYTHONPATH": str(build),
    }
    pytest = [sys.executable, "-m", "pytest", "-q", "-n", "auto", "-p", "sanitized_runtime"]
    return subprocess.run([*pytest, *(sys.argv[2:] or TESTS)], cwd=ROOT, env=environment).returncode


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).absolute()))
