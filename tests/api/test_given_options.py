"""Options on their way from the user to the records of the lower layers."""

import pytest

import wasmtrail
from tests.search.programs import independent_branches
from tests.support import explore
from wasmtrail.api.options import GivenOptions, _Option, environment_of
from wasmtrail.guest.environment import Environment


def test_every_public_option_has_a_validator():
    declared = {name for name, each in vars(GivenOptions).items() if isinstance(each, _Option)}
    assert declared == set(wasmtrail.Options.__annotations__)


def test_every_field_of_a_saved_environment_is_kept_when_no_option_is_given():
    saved = Environment(*Environment._fields)
    assert environment_of(GivenOptions({}), saved) == saved


@pytest.mark.parametrize(
    ("saved", "default", "message"),
    [
        ({"merge": True}, {"merge": False}, "merge True, not False"),
        ({"env": {"A": "1"}}, {"env": {}}, r"variables \(\('A', '1'\),\), not \(\)"),
        ({"unknown_imports": "symbolic"}, {"unknown_imports": "stop"}, "'symbolic', not 'stop'"),
    ],
)
def test_resuming_tells_a_default_that_is_given_from_one_left_out(
    saved, default, message, tmp_path
):
    explore(independent_branches(3), out=tmp_path, max_paths=1, **saved)
    with pytest.raises(wasmtrail.UsageError, match=message):
        explore(None, resume=tmp_path, **default)
    assert explore(None, resume=tmp_path, **dict.fromkeys(default))[0].verdict == "safe"
