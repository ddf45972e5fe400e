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


@pytest.mark.parametrize("path", SCRIPTS, ids=name_of)
def test_every_command_passes_in_every_engine(path, tmp_path, record_property):
    commands = [command for command in convert(path, tmp_path) if applies(path, command)]
    for engine in ENGINES:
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
