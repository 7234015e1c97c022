"""What the plan's method, the textbook rule and the current levels would have achieved."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from experiments.studies.plan.demand import Values, divided
from experiments.studies.plan.replay import Period, Replay
from experiments.studies.plan.service import Policy
from experiments.studies.plan.terms import Terms

COLUMNS = ("method", "fill_rate", "stock_value", "items", "periods", "window", "z")
USUAL_WINDOW = 12
_WINDOWS = (4, 8, USUAL_WINDOW, 26, 52)
_SAFETY_FACTORS = np.array(
    [-3, -2, -1.2, -0.6, *np.arange(-0.2, 2.3, 0.2), 2.6, 3, 3.5, 4, 5, 7, 10]
)


class Backtest:
    """Scores policies on the later half of the replayed periods. The earlier half is a warm-up.

    Args:
        sales: Units per item and period, with NaN where a period was not observed.
        terms: The items' terms.
        replayed: The outcome of the plan's method in each of the last periods of `sales`.
    """

    def __init__(self, sales: Values, terms: Terms, replayed: Sequence[Period]) -> None:
        self._sales, self._terms, self._replayed = sales, terms, replayed
        self._first = sales.shape[1] - len(replayed)
        self._warm_up = len(replayed) // 2
        scored = replayed[self._warm_up :]
        self._demand = sum((period.demand for period in scored), np.zeros(len(sales)))
        self._counted = sum((period.counted for period in scored), np.zeros(len(sales)))

    def table(self, target: float, current: Policy, has_current: Values) -> pd.DataFrame:
        """Return one row per method, or no row if the history is too short to score any demand.

        Args:
            target: The chance of no stockout from which the textbook rule takes its z.
            current: The user's current policies.
            has_current: Which items have a current policy.
        """
        everything = np.ones(len(self._sales), bool)
        rows = []
        if self._demand.any():
            scored = self._replayed[self._warm_up :]
            plan = np.sum([(period.unmet, period.stock) for period in scored], axis=0)
            rows.append(self._row("plan", plan, everything))
            z = float(ndtri(np.clip(target, 0.5, 0.9999)))
            usual = self._textbook(USUAL_WINDOW, np.array([z]))[:, 0]
            rows.append(self._row("textbook", usual, everything) | {"window": USUAL_WINDOW, "z": z})
            rows += self._textbook_matching(rows[0])
            if self._demand[has_current].any():
                rows.append(self._row("current", self._totals(lambda _: current), has_current))
                if not has_current.all():
                    rows.append(self._row("plan-same-items", plan, has_current))
        numbers = dict.fromkeys(COLUMNS[1:], float) | {"items": int, "periods": int}
        return pd.DataFrame(rows, columns=COLUMNS).astype({"method": str, **numbers})

    def _row(self, method: str, totals: Values, items: Values) -> dict[str, float | str]:
        fill_rate, stock_value = self._score(totals, items)
        return {
            "method": method,
            "fill_rate": float(fill_rate),
            "stock_value": float(stock_value),
            "items": int((items & (self._counted > 0)).sum()),
            "periods": len(self._replayed) - self._warm_up,
        }

    def _score(self, totals: Values, items: Values) -> tuple[Values, Values]:
        unmet, stock = totals
        value = divided(stock, self._counted) @ (self._terms.cost * items)
        return 1 - unmet @ items / (self._demand @ items), value

    def _totals(self, policy_at: Callable[[int], Policy]) -> Values:
        """Replay a policy, and return each item's units unmet and unit-periods of stock."""
        sales, replay = self._sales, Replay(self._terms, len(self._replayed))
        known = np.asarray(np.isfinite(sales[:, : self._first]).any(axis=1))
        totals: Values = np.zeros(())
        for now in range(self._first, sales.shape[1]):
            period = replay.step(policy_at(now), sales[:, now], known)
            known = known | np.isfinite(sales[:, now])
            if now >= self._first + self._warm_up:
                totals = totals + np.array([period.unmet, period.stock])
        return totals

    def _textbook(self, window: int, safety_factors: Values) -> Values:
        """Replay mean·(L + R) + z·σ·√(L + R), from a moving window, for each z."""
        cover = self._terms.lead + self._terms.review

        def policy_at(now: int) -> Policy:
            recent = self._sales[:, max(now - window, 0) : now]
            count = np.isfinite(recent).sum(axis=1)
            mean = divided(np.nansum(recent, axis=1), count)
            variance = divided(np.nansum((recent - mean[:, None]) ** 2, axis=1), count - 1)
            level = np.maximum(
                mean * cover + np.outer(safety_factors, np.sqrt(variance * cover)), 0
            )
            level = np.where((recent % 1 > 0).any(axis=1), level, np.round(level))
            return Policy(level, level)

        return self._totals(policy_at)

    def _textbook_matching(self, plan: dict[str, float | str]) -> list[dict[str, float | str]]:
        """Return the textbook rule at the plan's fill rate, tuned with hindsight, if it can be."""
        matches, wanted = [], float(plan["fill_rate"])
        for window in _WINDOWS:
            totals = self._textbook(window, _SAFETY_FACTORS)
            fill_rates, values = self._score(totals, np.ones(len(self._sales), bool))
            fill_rates, rising = np.unique(np.maximum.accumulate(fill_rates), return_index=True)
            if fill_rates[0] <= wanted <= fill_rates[-1]:
                value = float(np.interp(wanted, fill_rates, values[rising]))
                z = float(np.interp(wanted, fill_rates, _SAFETY_FACTORS[rising]))
                matches.append((value, window, z))
        return [
            plan | {"method": "textbook-tuned", "stock_value": value, "window": window, "z": z}
            for value, window, z in sorted(matches)[:1]
        ]
