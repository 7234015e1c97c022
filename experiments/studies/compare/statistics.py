"""Rankings and paired differences of scores. A score is one replication's profit per cycle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import stdtrit

from experiments.report.grid import digits_for, interval_remark, listed, number
from experiments.running.moments import LEVEL, estimate_of
from sim.numeric import Array

_TAIL = 0.1
_ENOUGH_FOR_TAIL = 100  # replications; with fewer, the tail is too thin for an interval


def worst_decile(scores: Array) -> dict[str, float]:
    """Estimate the mean of the worst 10% of scores (CVaR), as mean, low, high and sd.

    It uses Rockafellar and Uryasev's form of CVaR as a mean. The 95% interval is NaN with fewer
    than 100 replications.
    """
    edge = np.quantile(scores, _TAIL, method="inverted_cdf")
    terms, count = edge - np.maximum(edge - scores, 0.0) / _TAIL, len(scores)
    estimated = estimate_of(terms)
    if count < _ENOUGH_FOR_TAIL:
        return estimated | {"low": math.nan, "high": math.nan}
    mean, sd = estimated["mean"], estimated["sd"]
    # Only the scores in the tail tell of the spread, so they give the degrees of freedom.
    reach = float(stdtrit(_TAIL * count - 1, (1 + LEVEL) / 2))
    # A sample that misses the worst outcomes has both a high mean and a small spread. The
    # Cornish–Fisher term for skewness lowers the lower end to allow for that.
    skewness = float(np.mean(((terms - mean) / sd) ** 3)) if sd else 0.0
    extra = -skewness * (2 * reach**2 + 1) / (6 * math.sqrt(count))
    error = sd / math.sqrt(count)
    return estimated | {"low": mean - (reach + extra) * error, "high": mean + reach * error}


def paired_difference(scores: Array, others: Array, comparisons: int = 1) -> dict[str, float]:
    """Estimate the mean of `scores` less `others`, paired by replication: mean, low, high, sd.

    The 95% interval is wide enough for this many `comparisons` to hold together. A spread that is
    only rounding error counts as none.
    """
    difference = estimate_of(scores - others, comparisons)
    if difference["sd"] <= 1e-9 * max(np.abs(scores).max(), np.abs(others).max()):
        return difference | {"low": difference["mean"], "high": difference["mean"], "sd": 0.0}
    return difference


@dataclass(frozen=True)
class Standing:
    """The ranking of rules or variants that used the same random numbers.

    `tables` is the number of rankings that are reported together, which widens the intervals.
    """

    labels: Sequence[str]
    scores: Array  # rule × replication
    oracle: Array | None
    tables: int
    noun: str = "rule"  # what the labels name

    @property
    def comparisons(self) -> int:
        """The number of intervals that must hold together: one for every pair in every table."""
        return max(math.comb(len(self.labels), 2), 1) * self.tables

    def difference(self, rule: int, other: int) -> dict[str, float]:
        """Estimate how much more `rule` earns per cycle than `other`. Both are indices."""
        return paired_difference(self.scores[rule], self.scores[other], self.comparisons)

    def regret(self, rule: int) -> dict[str, float]:
        """Estimate how much less `rule` earns per cycle than the oracle; NaN without an oracle."""
        if self.oracle is None:
            return dict.fromkeys(("mean", "low", "high"), math.nan)
        return estimate_of(self.oracle - self.scores[rule], len(self.labels) * self.tables)

    @cached_property
    def ranking(self) -> list[int]:
        """The rules' indices, from the highest mean profit to the lowest."""
        return [int(rule) for rule in np.argsort(-self.scores.mean(axis=1), kind="stable")]

    @cached_property
    def rounding(self) -> float:
        """The largest difference in profit per cycle that is taken for rounding error."""
        return 1e-9 * float(np.abs(self.scores).max())

    def beats(self, rule: int, other: int) -> bool:
        """Return whether the whole interval of `rule`'s lead over `other` lies above zero."""
        return self.difference(rule, other)["low"] > self.rounding

    @cached_property
    def leaders(self) -> list[int]:
        """The indices of the best rule and of every rule that it is not shown to beat."""
        return [rule for rule in self.ranking if not self.beats(self.ranking[0], rule)]

    def precision(self) -> float:
        """Return half the width of the widest interval between two rules, in money per cycle."""
        differences = (self.difference(*pair) for pair in combinations(range(len(self.labels)), 2))
        return max(difference["high"] - difference["mean"] for difference in differences)

    def verdict(self) -> str:
        """Say in a sentence or two which rule wins and by how much, or which ones are tied."""
        best, names = self.ranking[0], self.labels
        digits = digits_for(float(self.scores[best].mean()))
        if len(names) == 1:
            return f"Only {names[best]} was run. Name a second {self.noun} to compare it with."
        if self.scores.shape[1] == 1:
            return f"{names[best]} earned most, but one replication cannot tell {self.noun}s apart."

        def lead(other: int) -> str:
            gap = self.difference(best, other)
            remark = interval_remark(gap["low"], gap["high"], digits)
            return f"{number(gap['mean'], digits)} per cycle more than {names[other]}{remark}"

        second, tied = self.ranking[1], listed([names[rule] for rule in self.leaders])
        if len(self.leaders) == 1:
            text = f"{names[best]} wins. It earns {lead(second)}"
            return text + (f", and {lead(0)}." if 0 not in (best, second) else ".")
        if np.abs(self.scores[self.leaders] - self.scores[best]).max() <= self.rounding:
            text = f"{tied} cannot be told apart: they earn the same in every replication."
        else:
            text = f"{tied} cannot be told apart with these replications."
        beaten = [rule for rule in self.ranking if rule not in self.leaders]
        if not beaten:
            return text
        return f"{text} {names[best]} earns {lead(0 if 0 in beaten else beaten[0])}."
