"""The grammar of the command line. An option's destination is its name in the Python API."""

from __future__ import annotations

from argparse import (
    SUPPRESS,
    ArgumentParser,
    ArgumentTypeError,
    Namespace,
    RawDescriptionHelpFormatter,
)
from collections.abc import Sequence
from typing import Any, NoReturn

from wasmtrail.catalog.checks import CHECKS
from wasmtrail.errors import UsageError
from wasmtrail.version import VERSION

_TAKES_ANY_TEXT = ("--arg", "--call", "--cflags", "--cflags-a", "--cflags-b")
_FLAGS = {
    "args": "--arg",
    "sym_args": "--sym-arg",
    "sym_files": "--sym-file",
    "include_dirs": "-I",
    "calls": "--call",
}

_EXIT_CODES = """\
exit codes:
  0   safe: every feasible path was explored, and none fails
  1   bugs: at least one finding
  2   bad usage or input
  3   incomplete: no finding, but something was left unexplored
  70  a fault of wasmtrail"""

_FIRST_STEPS = """\
what to type for
  a C program    wasmtrail explore parser.c --sym-stdin 8 --out results
  a C library    wasmtrail explore fuzz_target.c lib.c --sym-stdin 64 --timeout 60
  a Rust crate   wasmtrail explore CRATE_FOLDER --timeout 60
  a bare module  wasmtrail inspect module.wasm, which suggests a command"""

_EXAMPLES = """\
more examples:
  wasmtrail explore module.wasm --entry parse --arg buffer:16 --arg length
  wasmtrail explore module.wasm --call 'create()' --call 'feed($0, buffer:16, length)'
  wasmtrail explore --resume results --timeout 600"""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see `{self.prog} --help`)")


def flag_of(option: str) -> str:
    return _FLAGS.get(option) or f"--{option.replace('_', '-')}"


def parse(argv: Sequence[str]) -> Namespace:
    """What follows `--` is for the program."""
    own, rest = [], iter(argv)
    for word in rest:
        if word == "--":
            break
        # Values such as -0x10, -inf and -O2 would be taken for options.
        value = next(rest, None) if word in _TAKES_ANY_TEXT else None
        own.append(word if value is None else f"{word}={value}")
    parser = _parser(own)
    arguments, unknown = parser.parse_known_args(own or ["--help"])
    for word in unknown:  # Files may stand between options.
        if word.startswith("-") or not hasattr(arguments, "files"):
            parser.error(f"unrecognized argument: {word}")
        arguments.files.append(word)
    if for_program := list(rest):
        arguments.argv = for_program
    for name in ("sym_files", "env"):
        if hasattr(arguments, name):
            setattr(arguments, name, dict(getattr(arguments, name)))
    if hasattr(arguments, "cflags"):
        arguments.cflags = " ".join(arguments.cflags)
    return arguments


def _parser(words: Sequence[str]) -> ArgumentParser:
    """Only a command that is among `words` gets its options declared, to start quickly."""
    parser = _Parser(
        prog="wasmtrail",
        description=(
            "Finds the inputs that make a WebAssembly program fail, if there are any.\n\n"
            + _FIRST_STEPS
        ),
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"wasmtrail {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (summary, epilog, declare) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}."
            + f"\n\n{_FIRST_STEPS}" * (name == "explore"),
            epilog=epilog,
            formatter_class=RawDescriptionHelpFormatter,
            argument_default=SUPPRESS,
            allow_abbrev=False,
        )
        if name in words:
            declare(command)
    return parser


def _symbolic_file(text: str) -> tuple[str, int]:
    name, _, length = text.rpartition(":")
    if not (name and length.isdecimal()):
        raise ArgumentTypeError(f"{text!r} is not NAME:N, such as config.txt:16")
    return name, int(length)


def _variable(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def _switch_off(group: Any, option: str, help: str) -> None:
    group.add_argument(f"--no-{flag_of(option)[2:]}", dest=option, action="store_false", help=help)


def _declare_call(group: Any, argument: str, help: str) -> None:
    add = group.add_argument
    add(
        "--entry",
        metavar="NAME",
        help="the export to call (default: _start, main, or the only one)",
    )
    add("--arg", dest="args", action="append", metavar=argument, help=help)
    add(
        "--call",
        dest="calls",
        action="append",
        metavar="'NAME(ARG, ...)'",
        help="in place of --entry: one of several calls, in order; $0 is the result of the first",
    )
    add(
        "--env",
        action="append",
        type=_variable,
        metavar="NAME=VALUE",
        help="a variable of the program's environment",
    )


def _declare_building(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("C, C++ and Rust").add_argument
    add("-I", dest="include_dirs", action="append", metavar="DIR", help="where to look for headers")
    add("-D", dest="defines", action="append", metavar="NAME[=VALUE]", help="a macro to define")
    add(
        "--cflags",
        action="append",
        metavar="FLAGS",
        help="more flags for the compiler, such as -O2",
    )


def _declare_checks(group: Any) -> None:
    default = ", ".join(row.name for row in CHECKS if row.default == "on")
    others = ", ".join(row.name for row in CHECKS if row.default != "on")
    group.add_argument(
        "--checks",
        action="append",
        metavar="LIST",
        help=f"add to the default, {default}: {others}; or all, or none",
    )


def _declare_engine(group: Any) -> None:
    group.add_argument("--engine", choices=("compiled", "interpreter"), help="default: compiled")
    _switch_off(group, "cache", "neither read nor write the disk cache of compiled code")


def _declare_explore(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE... [options] [-- ARGUMENTS]"
    parser.add_argument(
        "files",
        nargs="*",
        default=[],
        metavar="FILE",
        help="a .wasm, .wat or .wast module; C, C++ or Rust sources; or a Cargo package",
    )
    _declare_search(parser, has_checks=True)


def _declare_compare(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s A B [options] [-- ARGUMENTS]"
    add = parser.add_argument
    add("files", nargs="*", default=[], metavar="A B", help="each a module, source file or package")
    for side in "ab":
        add(
            f"--cflags-{side}",
            action="append",
            default=[],
            metavar="FLAGS",
            help=f"more flags for building {side.upper()} alone",
        )
    _declare_search(parser, has_checks=False)


def _declare_search(parser: ArgumentParser, *, has_checks: bool) -> None:
    from wasmtrail.search.tree.orders import ORDERS

    group = parser.add_argument_group("inputs")
    add = group.add_argument
    _declare_call(
        group,
        "ARG",
        "the entry's next parameter: a number, sym (the default), buffer:N, string:N, out:N, "
        "or length, for that of the buffer before it",
    )
    add(
        "--sym-stdin",
        type=int,
        metavar="N",
        help="N symbolic bytes of standard input; for a fuzz target up to N, 4096 by default",
    )
    add(
        "--sym-arg",
        dest="sym_args",
        action="append",
        type=int,
        metavar="N",
        help="a command-line argument of N symbolic bytes",
    )
    add(
        "--sym-file",
        dest="sym_files",
        action="append",
        type=_symbolic_file,
        metavar="NAME:N",
        help="a file of N symbolic bytes",
    )
    add(
        "--seeds",
        metavar="DIR",
        help="start from a corpus, such as libFuzzer's, or earlier results",
    )
    add(
        "--unknown-imports",
        choices=("stop", "symbolic"),
        help="a call to one ends the path as incomplete (the default), or returns any value",
    )

    if has_checks:
        group = parser.add_argument_group("checks")
        _declare_checks(group)
        _switch_off(group, "heap_checks", "leave the module's own allocator in place")

    add = parser.add_argument_group("results").add_argument
    add(
        "--json",
        action="store_true",
        default=False,
        help="print the report as JSON, and nothing else",
    )
    add(
        "--out",
        metavar="DIR",
        help="save reports, tests and checkpoints in this new or empty folder",
    )
    add("--resume", metavar="DIR", help="go on from the checkpoint in this folder")

    add = parser.add_argument_group("limits").add_argument
    add("--timeout", type=float, metavar="S", help="stop after S seconds")
    add("--max-paths", type=int, metavar="N", help="stop after N paths")
    add(
        "--max-memory",
        metavar="SIZE",
        help="such as 500M or 2G (default: half of the machine's, up to 8G)",
    )
    add("--fail-fast", action="store_true", help="stop at the first finding")
    add("--solver-timeout", type=float, metavar="S", help="the most for one query (default: 60)")

    group = parser.add_argument_group("search")
    add = group.add_argument
    add(
        "--fuzz",
        choices=("auto", "off", "only"),
        help="fuzz beside the exact search (auto, the default), not at all, or alone",
    )
    add("--dict", metavar="FILE", help="words for the fuzzer, in libFuzzer's and AFL's format")
    add("--search", choices=tuple(ORDERS), help="default: coverage")
    add("--seed", type=int, metavar="N", help="for the random choices of the search (default: 0)")
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="worker processes (default: one, then all cores if it takes long)",
    )
    add("--cluster", metavar="ADDRESS", help="use the workers of this Dask scheduler")
    add(
        "--snapshots",
        choices=("auto", "always", "never"),
        help="resume at a branch, or restart from the entry (default: auto, the cheaper)",
    )
    add(
        "--merge",
        action="store_true",
        help="join the arms of branches, so one path stands for many",
    )
    add("--solver", choices=("bitwuzla", "z3"), help="default: bitwuzla")
    _switch_off(group, "solver_shortcuts", "send every query to the SMT solver")
    _declare_engine(group)
    _declare_building(parser)


def _declare_run(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE... [options] [-- ARGUMENTS]"
    parser.add_argument("files", nargs="+", metavar="FILE", help="a module, or C and C++ sources")
    _declare_call(
        parser,
        "VALUE",
        "the entry's next parameter, such as -3 or 1.5; buffer:N reads standard input",
    )
    _declare_engine(parser)
    _declare_building(parser)


def _declare_replay(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="what `explore --out` wrote")
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--finding",
        type=int,
        metavar="N",
        default=None,
        help="counting from 0 (default: each in turn)",
    )
    add(
        "--test", type=int, metavar="N", default=None, help="a line of tests.jsonl, counting from 0"
    )


def _declare_compile(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a module, or C and C++ sources")
    add(
        "--emit",
        choices=("llvm", "wasm"),
        default="llvm",
        help="the staged code (the default), or the binary module",
    )
    add("-o", "--output", metavar="FILE", default=None, help="default: standard output")
    add("--entry", metavar="NAME", help="a C function to export")
    _declare_checks(parser)
    _declare_building(parser)


def _declare_inspect(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a module, or sources")
    parser.add_argument("--json", action="store_true", default=False, help="print it as JSON")
    _declare_building(parser)


def _declare_report(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="what `explore --out` wrote")


_COMMANDS = {
    "explore": (
        "look for failing inputs on every path",
        f"{_EXAMPLES}\n\n{_EXIT_CODES}",
        _declare_explore,
    ),
    "compare": (
        "prove that two programs behave alike, or show an input on which they differ",
        "The exit code is 0 if they are alike, 1 if they differ, and 3 if that was left open.",
        _declare_compare,
    ),
    "inspect": ("say what a module is, and how to explore it", None, _declare_inspect),
    "run": (
        "run once on concrete input",
        "Results are printed one to a line. The exit code is the program's own, or 1 after a trap.",
        _declare_run,
    ),
    "replay": (
        "run saved inputs again in Wasmtime",
        "The exit code is 1 if the program fails, and 0 if it does not.",
        _declare_replay,
    ),
    "compile": ("show the staged code, or the module built from C", None, _declare_compile),
    "report": ("write the HTML and SARIF reports again from saved results", None, _declare_report),
}
