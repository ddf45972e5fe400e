"""The command line of the benchmarks."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from benchmarks.suites import SUITES

# An option's default, and its default with --quick.
_DEFAULTS = {"runs": (5, 1), "cap": (6, 3), "textbook_cap": (300, 3), "search_keys": (13, 3)}


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Times wasmtrail, checks its path counts, and prints the results as Markdown.",
    )

    def add_number(name: str, metavar: str, meaning: str) -> None:
        default = _DEFAULTS[name.replace("-", "_")][0]
        text = f"{meaning} (default: {default})"
        parser.add_argument(f"--{name}", type=_positive, metavar=metavar, help=text)

    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} (default: all)")
    add("--case", action="append", metavar="PATTERN", help="only these cases, such as 'btree-*'")
    add_number("runs", "N", "runs of each configuration")
    add_number(
        "cap",
        "S",
        "stop the interpreter and dfs after S seconds, and --snapshots never after twice that; "
        "repeat no configuration that has used S seconds",
    )
    add_number("textbook-cap", "S", "stop the textbook configuration after S seconds")
    add_number("search-keys", "N", "ordered keys of the B-tree that the suite jobs explores")
    add("--quick", action="store_true", help="small cases, once each, to see that all works")
    add("--wasp", type=Path, metavar="BINARY", help="an existing WASP 0.2.3")
    add("--wasp-btrees", type=Path, metavar="DIR", help="WASP's folder with 3o3u.wast")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="for modules, results.json, results.md and speed-up.svg; results add up across "
        "commands (default: build/benchmarks, or build/benchmarks-quick)",
    )
    add("--report", action="store_true", help="measure nothing, and show the saved results")

    options = parser.parse_args(arguments)
    if unknown := [name for name in options.suites if name not in SUITES]:
        parser.error(f"there is no suite {unknown[0]}; there are {', '.join(SUITES)}")
    peer = [options.wasp, options.wasp_btrees]
    if (any(peer) or "wasp" in options.suites) and not all(path and path.exists() for path in peer):
        parser.error("the suite wasp needs --wasp and --wasp-btrees, and both must exist")
    for name, defaults in _DEFAULTS.items():
        setattr(options, name, getattr(options, name) or defaults[options.quick])
    options.out = options.out or Path("build", f"benchmarks{'-quick' if options.quick else ''}")
    return options


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a positive whole number")
    return int(text)
