from contextlib import closing

import pytest

from tests.spec.script import ENGINES, EXECUTION_ASSERTIONS, Script, convert
from tests.support import SPEC, SPEC_3, needs_spec

pytestmark = needs_spec

SCRIPTS = sorted([*SPEC.glob("*/*.wast"), *SPEC_3.glob("*.wast")])

# In 2.0, a constant expression could read only an imported global.
NOW_VALID = {"wasm2/data": (89, 93), "wasm2/elem": (171, 175), "wasm2/global": (352, 356)}


def name_of(path):
    return f"{path.parent.name}/{path.stem}"


def applies(path, command):
    """What 2.0 forbade and 3.0 allows is left out."""
    is_now_valid = command["line"] in NOW_VALID.get(name_of(path), ())
    return not is_now_valid and command.get("text") != "multiple memories"


def is_too_slow(engine, command):
    """Each takes the interpreter 20 s. It still does the million tail calls of `count`."""
    action = command.get("action", {})
    is_mutual = engine == "interpreter" and action.get("field") in ("even", "odd")
    return is_mutual and int(action["args"][0]["value"]) >= 100_000


@pytest.mark.parametrize("path", SCRIPTS, ids=name_of)
def test_every_command_passes_in_every_engine(path, tmp_path, record_property):
    applying = [command for command in convert(path, tmp_path) if applies(path, command)]
    for engine in ENGINES:
        commands = [command for command in applying if not is_too_slow(engine, command)]
        with closing(Script(engine, tmp_path)) as script:
            for command in commands:
                try:
                    script.perform(command)
                except Exception as error:
                    error.add_note(f"in the {engine} engine, at {path.name}:{command['line']}")
                    raise
        executions = sum(script.passed[kind] for kind in EXECUTION_ASSERTIONS)
        record_property(f"specification, {engine}: execution assertions passed", executions)
        record_property(
            f"specification, {engine}: other commands passed", len(commands) - executions
        )
