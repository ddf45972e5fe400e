"""With N inputs, a run leaves N branches. What is kept of them must not grow as N squared."""

import json
import pickle
from contextlib import closing
from random import Random

import pytest

import wasmtrail
from tests.search.programs import counting_input
from tests.support import explore
from wasmtrail.runtime import Branch
from wasmtrail.search.units import as_branch, as_units, runnable, size_of
from wasmtrail.storage.checkpoint import read_checkpoint
from wasmtrail.storage.folder import ResultFolder


def seeded(tmp_path, length):
    """A seed without zeros, which would cost nothing to store."""
    folder = tmp_path / f"seeds-{length}"
    folder.mkdir()
    (folder / "seed").write_bytes(bytes(Random(0).choices(b"bcdefgh", k=length)))
    return {"sym_stdin": length, "seeds": folder}


def without_trailing_zeros(assignment):
    return assignment[: max((at + 1 for at, bits in enumerate(assignment) if bits), default=0)]


def test_checkpoints_and_tasks_grow_in_step_with_the_input(tmp_path):
    def sizes(length):
        out = tmp_path / str(length)
        options = {"max_paths": 2, "search": "bfs", "fuzz": "off", **seeded(tmp_path, length)}
        explore(counting_input(length, 99), out=out, **options)
        with closing(ResultFolder.open(out)) as folder:
            units = read_checkpoint(folder, str(out))[0].units
        assert len(units) >= length
        file = (out / "state" / "checkpoint.json").stat().st_size
        return file, len(pickle.dumps(units)), size_of(units)

    for small, large in zip(sizes(1000), sizes(4000), strict=True):
        assert large < 5 * small


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_long_input_comes_back_whole_from_checkpoints_and_workers(jobs, tmp_path):
    out, options = tmp_path / "out", seeded(tmp_path, 500)
    explore(counting_input(7, 99), out=out, max_paths=5, search="bfs", **options)
    wasmtrail.explore(resume=out, max_paths=20, jobs=jobs)
    assert wasmtrail.explore(resume=out, jobs=jobs).verdict == "safe"
    tests = map(json.loads, (out / "tests.jsonl").read_text().splitlines())
    inputs = [bytes.fromhex(test["inputs"][0]["hex"]) for test in tests]
    letters = sorted(sum((each[at] == ord("a")) << at for at in range(7)) for each in inputs)
    assert letters == list(range(128))
    assert {each[7:] for each in inputs} == {(options["seeds"] / "seed").read_bytes()[7:]}


@pytest.mark.parametrize("length", [0, 5, 33, 2000])
def test_any_input_survives_being_a_unit(length):
    random, assignments = Random(length), [[]]
    for _ in range(200):
        size = random.randint(length // 2, length)
        assignment = (random.choice(assignments) + [0] * size)[:size]
        for at in random.sample(range(size), min(random.choice((0, 1, 3, size)), size)):
            assignment[at] = random.choice((0, 127, 128, (1 << 64) - 1, random.getrandbits(40)))
        assignments.append(assignment)
    units = as_units((Branch(assignment, 1, 2), None) for assignment in assignments)
    again = as_units((as_branch(unit), None) for unit in units)
    for assignment, unit in zip(assignments, again, strict=True):
        branch = runnable(as_branch(unit))
        assert (branch.depth, branch.digest) == (1, 2)
        assert without_trailing_zeros(branch.assignment) == without_trailing_zeros(assignment)


def test_runs_with_similar_inputs_share_most_of_them():
    seed = Random(0).choices(range(1, 256), k=5000)
    assignments = [[*seed[:at], 0, *seed[at + 1 :]] for at in range(300)]
    units = as_units((Branch(assignment, 1, 2), None) for assignment in assignments)
    assert len(pickle.dumps(units)) < 5 * len(seed)
