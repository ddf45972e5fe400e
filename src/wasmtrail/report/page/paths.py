"""The execution tree and the tests, each a bounded sample."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from wasmtrail.report import wording
from wasmtrail.report.page import markup
from wasmtrail.report.page.code import CodeView
from wasmtrail.report.page.markup import Html, joined, note, row, tag
from wasmtrail.report.wording import counted, shortened
from wasmtrail.results import Decision, Details, Outcome, Report, Test, Trail

# Browsers flatten markup that is nested much deeper.
_DEEPEST = 120
_ROWS_OPEN_AT_FIRST = 22
_LONGEST_CONDITION, _LONGEST_INPUTS = 80, 300


@dataclass(slots=True)
class _Node:
    decision: Decision | None = None
    children: dict[tuple[str, int], _Node] = field(default_factory=dict)
    ends: list[Trail] = field(default_factory=list)
    paths: int = 0
    failing: int = 0
    is_open: bool = False


def tree(report: Report, details: Details, tests: Sequence[Test], view: CodeView) -> Html | None:
    root = _grow(details.trails)
    if not root.children:
        return None
    _open_top(root)
    writer = _TreeWriter(tests, view)
    sample = f"A sample: {root.paths:,} of {report.paths:,} paths. " * (root.paths < report.paths)
    buttons = (
        tag("button", label, type="button", data_expand=action)
        for action, label in (("failing", "Show failures"), ("all", "Expand"), ("none", "Collapse"))
        if root.failing or action != "failing"
    )
    explanation = "Each row is a condition that held. Operators that end in u are unsigned."
    return joined(
        [
            tag("div.tools", note(sample + explanation), tag("span", *buttons, hidden=True)),
            tag("div.card.tree.long", writer.below(root)),
        ]
    )


def table(report: Report, tests: Sequence[Test], folder: str) -> Html | None:
    if not tests:
        return None
    rows = (
        row(str(n), _outcome(test.outcome), _inputs(test, _LONGEST_INPUTS), id=f"test-{n}")
        for n, test in enumerate(tests)
    )
    sample = f"The first {len(tests):,} of {report.paths:,}; tests.jsonl has all. "
    replay = f"To run one: wasmtrail replay {wording.shell_word(folder)} --test N"
    search = Html('<input type="search" placeholder="Filter" aria-label="Filter the tests">')
    explanation = note(sample * (len(tests) < report.paths) + replay)
    return joined(
        [
            tag("div.tools", explanation, tag("span", search, hidden=True)),
            tag("div.card.flush.long", markup.table(("Test", "Outcome", "Inputs"), rows, "tests")),
        ]
    )


class _TreeWriter:
    def __init__(self, tests: Sequence[Test], view: CodeView) -> None:
        self._numbers = {test.path: number for number, test in enumerate(tests)}
        self._view = view

    def below(self, node: _Node) -> Html:
        leaves = [tag("div.leaf", self._end(trail)) for trail in node.ends]
        return joined([*leaves, *[self._branch(child) for child in node.children.values()]])

    def _branch(self, node: _Node) -> Html:
        style = ".fails" if node.failing else ""
        if not node.children and len(node.ends) == 1:
            return tag(f"div.leaf{style}", self._condition(node), self._end(node.ends[0]))
        count = counted(node.paths, "path") + f", {node.failing:,} failing" * bool(node.failing)
        summary = tag("summary", self._condition(node), tag("span.number", count))
        chain = _chain(node)
        steps = [tag("div.step", self._condition(each)) for each in chain[1:]]
        return tag(f"details{style}", summary, *steps, self.below(chain[-1]), open=node.is_open)

    def _condition(self, node: _Node) -> Html:
        decision = node.decision
        assert decision is not None
        whole = decision.condition if len(decision.condition) > _LONGEST_CONDITION else None
        title = "This side was reached by resuming a snapshot"
        return joined(
            [
                tag("code", shortened(decision.condition, _LONGEST_CONDITION), title=whole),
                self._view.link_to_offset(decision.offset),
                tag("span.badge.resumed", "resumed", title=title) if decision.resumed else None,
            ]
        )

    def _end(self, trail: Trail) -> Html:
        test, number = trail.test, self._numbers.get(trail.test.path)
        omitted = trail.omitted + max(len(trail.decisions) - _DEEPEST, 0)
        return tag(
            "span.end",
            tag("span.number", counted(omitted, "more decision")) if omitted else None,
            _outcome(test.outcome),
            None if number is None else tag("a.place", f"test {number}", href=f"#test-{number}"),
            tag("span.inputs", _inputs(test, 60)),
        )


def _grow(trails: Iterable[Trail]) -> _Node:
    root = _Node()
    for trail in trails:
        nodes = [root]
        for decision in trail.decisions[:_DEEPEST]:
            key = decision.condition, decision.offset
            node = nodes[-1].children.setdefault(key, _Node(decision))
            node.decision = decision if decision.resumed else node.decision
            nodes.append(node)
        nodes[-1].ends.append(trail)
        for node in nodes:
            node.paths += 1
            node.failing += _fails(trail.test.outcome)
    return root


def _chain(node: _Node) -> list[_Node]:
    """The nodes from this one to the sample's next fork, which are shown without an indent."""
    nodes = [node]
    while len(nodes[-1].children) == 1 and not nodes[-1].ends:
        nodes += nodes[-1].children.values()
    return nodes


def _open_top(root: _Node) -> None:
    waiting, room = deque(root.children.values()), _ROWS_OPEN_AT_FIRST - len(root.children)
    while waiting:
        chain = _chain(waiting.popleft())
        rows = len(chain) - 1 + len(chain[-1].children)
        if rows <= room:
            chain[0].is_open, room = True, room - rows
            waiting += chain[-1].children.values()


def _fails(outcome: Outcome) -> bool:
    return outcome.kind not in ("return", "exit")


def _outcome(outcome: Outcome) -> Html:
    text = shortened(wording.render_outcome(outcome), 100)
    return tag("span.badge.bugs" if _fails(outcome) else "span.badge", text)


def _inputs(test: Test, most: int) -> Html:
    return tag("code", wording.inputs_text(test.inputs, most))
