"""The treatments of deficits. Solvers know only the general rule that all of them fit:

    E' = Xi_hat * ratio * Y' + level

Like the other equations, these run both on NumPy arrays and inside the kernel.
"""

from enum import IntEnum
from typing import NamedTuple

from xgravity.numerics.arrays import Values
from xgravity.numerics.notation import if_positive

# Deficits below this share of trade are what is left of a solver's tolerance, not data.
NEGLIGIBLE = 1e-10


class Deficits(IntEnum):
    CONSTANT = 0
    UNIVERSAL = 1
    MULTIPLICATIVE = 2
    BALANCED = 3


class Rule(NamedTuple):
    """How expenditure follows income. A treatment uses ``level`` or ``ratio``, never both."""

    level: Values
    ratio: Values
    excess: Values  # ratio - 1, computed without cancellation


def spending_rule(treatment: int, Y: Values, D: Values, E_over_Y: Values, xi_hat: Values) -> Rule:
    """Return the rule of one treatment."""
    zero = 0.0 * Y
    if treatment == Deficits.CONSTANT.value:
        return Rule(D, zero + 1.0, zero)
    if treatment == Deficits.BALANCED.value:
        return Rule(zero, zero + 1.0, zero)
    return Rule(zero, xi_hat * E_over_Y, (xi_hat - 1.0) + xi_hat * D / Y)


def world_excess(total: Values, gross: Values, world_income: Values) -> Values:
    """Return 1 / Xi_hat - 1, from the sums of excess * Y' and of its absolute value.

    Rounding noise counts as zero, or it would drive the prices of nearly closed economies.
    """
    return if_positive(abs(total) - 1e-15 * gross, total / world_income, 0.0)


def spending(rule: Rule, Y_prime: Values, mean_excess: Values) -> tuple[Values, Values]:
    """Return E' and the deficit D' = E' - Y', given the `world_excess`."""
    scaled_income = Y_prime / (1.0 + mean_excess)
    return (
        rule.ratio * scaled_income + rule.level,
        (rule.excess - mean_excess) * scaled_income + rule.level,
    )


def reported_excess(treatment: int, mean_excess: Values) -> Values:
    """Reset Xi_hat to 1 for the multiplicative treatment, which is solved as the universal one."""
    return 0.0 * mean_excess if treatment == Deficits.MULTIPLICATIVE.value else mean_excess


def part_way(rule: Rule, D: Values, Y: Values, fraction: float) -> Rule:
    """Return a rule that gives the baseline's deficits at 0, and is ``rule`` at 1."""
    kept = (1.0 - fraction) * (D - rule.level) / Y
    ratio = fraction * rule.ratio + (1.0 - fraction) + kept
    return Rule(rule.level, ratio, fraction * rule.excess + kept)


def cancelled(level: Values) -> Values:
    """Return the constant deficits of a group that is cut off, less the rounding in their sum."""
    size = abs(level).sum()
    return level - level.sum() * abs(level) / size if size else level
