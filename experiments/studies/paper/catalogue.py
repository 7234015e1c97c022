"""The parts of the paper, by the names that `--only` and the audit use."""

from collections.abc import Callable
from dataclasses import dataclass

from experiments.studies.paper.inputs import Inputs
from experiments.studies.paper.outcome import Outcome
from experiments.studies.paper.parts import (
    appendix,
    costs,
    dynamic,
    groundwork,
    joint,
    propositions,
    variability,
)
from experiments.studies.rule_specs import split_list
from sim.errors import InputError, suggest


@dataclass(frozen=True)
class Part:
    """One experiment of the paper: its name for `--only`, its title, and the function
    that runs it.
    """

    name: str
    title: str
    run: Callable[[Inputs], Outcome]

    @property
    def heading(self) -> str:
        """The part's heading in the report."""
        return f"Scenario {self.name}: {self.title}" if self.name.isdigit() else self.title

    @property
    def stem(self) -> str:
        """The start of the names of the part's files."""
        return f"scenario-{self.name}" if self.name.isdigit() else self.name


PARTS = (
    Part("1", "The spread of demand, σ", variability.demand_spread),
    Part("2", "The upper bound, b", variability.upper_bound),
    Part("3", "α* over σ and b", variability.spread_and_bound),
    Part("4", "The spread of readiness, β", variability.readiness_spread),
    Part("5", "The adoption cost, A₃", costs.adoption_cost),
    Part("6", "A₁ and A₃", costs.saving_and_cost),
    Part("7", "σ and A₃", costs.spread_and_cost),
    Part("8", "Extreme A₃", costs.extreme_cost),
    Part("9", "A Latin hypercube", joint.hypercube),
    Part("10", "Maps of α* and Q*", joint.maps),
    Part("11", "Ten cycles of learning", dynamic.adaptation),
    Part("demand", "The demand histogram", groundwork.demand),
    Part("fit", "Fits of demand", groundwork.demand_fit),
    Part("cost", "Worked costs", groundwork.cost),
    Part("margins", "Marginal saving and cost", groundwork.margins),
    Part("robustness", "Other values of ν", groundwork.robustness),
    Part("replications", "Replication statistics", appendix.replications),
    Part("surface", "The profit surface", appendix.surface),
    Part("fill", "Fill rates by α", appendix.fill_rates),
    Part("emissions", "Safety stock and emissions", dynamic.emissions),
    Part("propositions", "The propositions", propositions.propositions),
)


def chosen(only: str | None) -> list[Part]:
    """Return the parts in a list such as "5,11,fit", in the paper's order, or all parts
    for None.
    """
    if only is None:
        return list(PARTS)
    known, names = [part.name for part in PARTS], split_list(only) or [only]
    for name in names:
        if name not in known:
            raise InputError(f"--only: '{name}' is not a part of the paper. {suggest(name, known)}")
    return [part for part in PARTS if part.name in names]
