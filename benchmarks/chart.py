"""The speed-up chart."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.figures import ratio
from benchmarks.results import Comparison

_COLOURS = {"never": "#999999", "always": "#e69f00", "auto": "#0072b2"}
_THICKNESS = 0.28


def draw(comparisons: Sequence[Comparison], file: Path) -> None:
    """Each snapshot mode's execution against the interpreter's, from the suite `modes`."""
    # Imported late also because a child process starts from its parent's peak memory.
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    figure = Figure(figsize=(8, 1.5 + 0.4 * len(comparisons)), layout="constrained")
    axes = figure.subplots()
    for lane, (mode, colour) in enumerate(_COLOURS.items(), start=-1):
        gains = [ratio(entry, "interpreter", mode, "execute") for entry in comparisons]
        places = [row + lane * _THICKNESS for row in range(len(gains))]
        lengths = [0 if gain.is_unknown else gain.value - 1 for gain in gains]
        bars = axes.barh(places, lengths, _THICKNESS, left=1, color=colour)
        axes.bar_label(bars, [gain.show() for gain in gains], padding=2, fontsize=7)
    axes.set_yticks(range(len(comparisons)), [entry.case for entry in comparisons])
    axes.set_ylim(len(comparisons) - 0.5, -0.5)
    axes.set_xscale("log")
    axes.margins(x=0.12)
    axes.xaxis.set_major_formatter("{x:,g}x")
    axes.set_xlabel("Execution speed-up over the interpreter (≥ where its run was capped)")
    axes.spines[["top", "right"]].set_visible(False)
    keys = [Patch(color=colour, label=f"--snapshots {mode}") for mode, colour in _COLOURS.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "wasmtrail"}):
        figure.savefig(file, metadata={"Date": None})
