"""Random expressions for programs/evaluator.c."""

from random import Random


def expression(nodes: int) -> str:
    """About `nodes` nodes that amount to a*x + b with an odd a, so its bits can be anything."""
    text, slope = _subtree(Random(nodes), nodes // 2)
    return text if slope % 2 else f"{text}+x"


def _subtree(random: Random, leaves: int) -> tuple[str, int]:
    """The text, and its coefficient of x."""
    if leaves == 1:
        return ("x", 1) if random.random() < 0.5 else (str(random.randrange(1, 10)), 0)
    operator = random.choice("++--*")
    if operator == "*":
        # An even factor would let a solver ignore the subtree's effect on the lowest bits.
        factor = random.choice((3, 5, 7, 9))
        text, slope = _subtree(random, leaves - 1)
        return f"({text}*{factor})", slope * factor
    on_left = random.randrange(1, leaves)
    left, left_slope = _subtree(random, on_left)
    right, right_slope = _subtree(random, leaves - on_left)
    slope = left_slope + right_slope if operator == "+" else left_slope - right_slope
    return f"({left}{operator}{right})", slope
