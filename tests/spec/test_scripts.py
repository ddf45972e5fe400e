from contextlib import closing

import pytest

from tests.spec.script import ENGINES, EXECUTION_ASSERTIONS, Script, convert
from tests.support import SPEC, SPEC_3, needs_spec

pytestmark = needs_spec

SCRIPTS = sorted([*SPEC.glob("*/*.wast"), *SPEC_3.glob("*.wast")])


def applies(command):
    """A second memory was invalid before the multiple memories that we support."""
    return command.get("text") != "multiple memories"


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_every_command_passes_in_every_engine(path, tmp_path, record_property):
    commands = [command for command in convert(path, tmp_path) if applies(command)]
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
