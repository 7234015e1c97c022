"""From a contract's fee to a decision: the best α, and the fee above which that is 0."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.running.frames import suffixed
from experiments.running.measure import Chunk
from experiments.running.measures import Scores
from experiments.running.moments import estimate, moments
from experiments.running.sizing import choose_engine
from experiments.running.study import Study
from experiments.running.variants import Variant
from experiments.studies.compare.statistics import paired_difference
from sim.numeric import Array
from sim.scenario.model import Scenario
from sim.scenario.overrides import EVERY_SITE, flatten, key_prefix

_ALPHAS = np.arange(21) / 20
_FEE = "contracts.smart.fee"
_ROUNDING = 1e-12  # a gain below this share of the money that changes hands is rounding error


class _Money(NamedTuple):
    """Money per cycle, with a row for each α and a column for each replication."""

    profit_with_closing_value: Array
    transaction_cost: Array
    revenue: Array
    procurement_cost: Array


class _MoneyByReplication(Scores):
    """The fields of `_Money`, as field × variant × replication."""

    def array(self, chunk: Chunk) -> Array:
        return np.array([chunk.terms(name)[:, 0] for name in _Money._fields])


def with_fee(scenario: Scenario, fee: float) -> Scenario:
    """Return the scenario with this fee per smart contract, at every site and in every cycle."""
    changes = [
        {"cycle": change.cycle, "set": {k: v for k, v in flatten(change.set).items() if _kept(k)}}
        for change in scenario.changes
    ]
    scenario = scenario.replace({"changes": changes} if changes else {})
    return scenario.replace({EVERY_SITE + _FEE: fee})


def _kept(key: str) -> bool:
    return not key.endswith(_FEE)


def _held(scenario: Scenario, alpha: float) -> Variant:
    """Return a variant with α fixed at the target site, or at every site if none is named."""
    prefix = key_prefix(scenario.site) if scenario.site else EVERY_SITE
    keys = {f"{prefix}learning.rule": "fixed", f"{prefix}learning.alpha": alpha}
    return Variant(scenario.replace(keys))


def weigh(work: Study, scenario: Scenario, fee: float) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Compare each fixed α with α = 0, at this `fee` per smart contract, on common random numbers.

    Return a table with one row per α, and the rows of the best α and of the α that bears the
    highest fee. Profit is linear in the fee, so simulations with fees of 0 and 1 give it for every
    fee.
    """
    free, charged = _scores(work, scenario, 0.0), _scores(work, scenario, 1.0)
    profit = free.profit_with_closing_value
    gains = profit - profit[0]  # α × replication
    # Splitting an order between two contracts changes the last digits of profit, which is no gain.
    gains[np.abs(gains) <= _ROUNDING * np.abs(free).max()] = 0.0
    fees_paid = charged.transaction_cost - free.transaction_cost
    contracts = fees_paid - fees_paid[0]
    rows = []
    for alpha, gain, count in zip(_ALPHAS, gains, contracts, strict=True):
        bearable = estimate(np.array(moments(len(gain), gain, count)))
        rows.append(
            {"alpha": alpha, "contracts": count.mean()}
            | suffixed("gain", paired_difference(gain, fee * count))
            | suffixed("gain_without_fee", paired_difference(gain, 0.0 * count))
            | suffixed("break_even_fee", {k: float(v) for k, v in bearable.items()})
        )
    table = pd.DataFrame(rows)
    # An α that pays no fee has no break-even fee: it beats α = 0 at every fee, or at none.
    without_fees = pd.Series(np.where(table["gain_without_fee"] > 0, np.inf, -np.inf))
    chosen = {"best": table["gain"], "last_standing": table["break_even_fee"].fillna(without_fees)}
    # JSON has no NaN, which is what one replication has for an interval.
    plain = table.astype(object).where(table.notna(), None)
    return table, {name: plain.loc[by.idxmax()].to_dict() for name, by in chosen.items()}


def _scores(work: Study, scenario: Scenario, fee: float) -> _Money:
    """Simulate each fixed α at this `fee` per smart contract."""
    scenario = with_fee(scenario, fee)
    variants = [_held(scenario, alpha) for alpha in _ALPHAS.tolist()]
    # The variants share one batch, which is the quicker engine even for few replications.
    asked = work.settings.engine
    engine = None if asked == "auto" else choose_engine(asked, [variants[0].scenario], 1)
    evaluation = work.evaluate(f"fee{fee:g}", variants, [_MoneyByReplication()], engine=engine)
    return _Money(*evaluation[_MoneyByReplication])
