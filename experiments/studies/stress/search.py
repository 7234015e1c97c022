"""Which outages of a supplier to run next, and what they say of the days that service survives."""

import math
from collections.abc import Sequence

from experiments.studies.stress.losses import Loss, Outage
from experiments.studies.stress.stage import Stage, cycles_until_felt
from sim import limits
from sim.scenario.costs import DAYS_PER_YEAR

# The cycles counted after an outage, in times that it takes to be felt: at first, and at most,
# unless a recovery is under way that will end within `_LONGEST_RECOVERY` cycles.
_AFTER, MOST_AFTER = 4, 32
_LONGEST_RECOVERY = 2_000
_LONG = 24  # cycles; no shorter outage is taken to show a new steady state
_LONGEST = 512  # cycles
_ROUGH = 0.1  # the ends of an interval are found to within this share


class SurvivalSearch:
    """The search for the longest outage of one supplier that service survives.

    It also runs the lengths `asked`, in days. The caller simulates the outages that are `wanted`,
    and puts the results in `losses`.

    Loss need not grow with length, since an outage that passes a boundary sends that order
    elsewhere. Between two boundaries it only holds goods for longer. So a ladder of whole cycles
    is climbed to the first outage that is not survived, and the last step is then halved.
    """

    def __init__(self, stage: Stage, supplier: str, asked: Sequence[int]) -> None:
        self.losses: dict[int, Loss] = {}  # by days
        self._supplier = supplier
        self._asked = asked
        self._tolerance = stage.tolerance
        self._felt = cycles_until_felt(stage.scenario)
        cycle_days = stage.scenario.cycle_days
        long = max(_LONG, 8 * self._felt, min(DAYS_PER_YEAR / cycle_days, _LONGEST))
        top = max(_LONGEST, 2 * long)
        cycles = [step << power for power in range(20) for step in (1, 3) if step << power <= top]
        self._ladder = sorted({max(math.floor(length * cycle_days + 1e-9), 1) for length in cycles})
        self._long = next(days for days in self._ladder if days + 1 > long * cycle_days)

    def wanted(self) -> list[Outage]:
        """Return the outages to simulate next, or an empty list if the search is over."""
        again = [
            loss.outage._replace(after=2 * loss.outage.after)
            for days, loss in self.losses.items()
            if self._cut_short(days, loss) and self._may_count_longer(loss)
        ]
        asked = [days for days in self._asked if days not in self.losses]
        fresh = sorted({*asked, *self._rungs()} or self._halves())
        return again + [Outage(self._supplier, days, _AFTER * self._felt) for days in fresh]

    def _may_count_longer(self, loss: Loss) -> bool:
        """Whether the cycles counted after this outage may be doubled."""
        _, days, after = loss.outage
        if after < MOST_AFTER * self._felt:
            return True
        cycles = loss.stage.start + loss.stage.cycles_of(days) + 2 * after
        return cycles <= limits.STRESS_CYCLES and loss.cycles_to_close_gap() <= _LONGEST_RECOVERY

    def _cut_short(self, days: int, loss: Loss) -> bool:
        """Return whether too few cycles were counted after this outage to judge it."""
        if days in self._asked:
            return not loss.settled
        # Of any other, it only matters whether it is survived.
        lost = loss.total("units_lost")["low"] >= self._tolerance
        return not loss.service_settled and not (lost and loss.total("late_units")["mean"] > 0)

    def _rungs(self) -> list[int]:
        """Return the ladder's next few lengths, unless a shorter outage has ended the climb."""
        end = min(self._step("low")[1], self._bearable_from())
        left = [days for days in self._ladder if days < end and days not in self.losses]
        return [days for days in left if days <= min(3 * left[0], max(left[0], self._long))]

    def _halves(self) -> set[int]:
        """Return the lengths that bisect the remaining gaps between survived and failed."""
        middles = set()
        for end in ("mean", "low", "high") if self._shown() else ("high",):
            survived, failed = self._step(end)
            if max(1, _ROUGH * survived * (end != "mean")) < failed - survived < math.inf:
                middles.add(int(survived + failed) // 2)
        return middles

    def _step(self, end: str) -> tuple[int, float]:
        """Return the days of the longest outage survived before the first failure, and of that.

        `end` says whether to judge by the "mean", "low" or "high" of the units lost. If no outage
        fails, the second value is infinite.
        """
        lost = {days: loss.total("units_lost")[end] for days, loss in self.losses.items()}
        failed = min((days for days in lost if lost[days] >= self._tolerance), default=math.inf)
        return max((days for days in lost if days < failed), default=0), failed

    def _bearable_from(self) -> float:
        """Return the days of the shortest outage that shows a bearable new steady state."""
        long = (days for days, loss in self.losses.items() if days >= self._long and loss.bearable)
        return min(long, default=math.inf)

    def _shown(self) -> bool:
        """Whether some outage is not survived, by a loss that cannot be put down to chance."""
        losses = (loss.total("units_lost", len(self._ladder)) for loss in self.losses.values())
        clear = any(lost["mean"] >= self._tolerance and lost["low"] > 0 for lost in losses)
        return clear or self._step("low")[1] < math.inf

    def days_survived(self) -> dict[str, float]:
        """Return the longest outage survived, in days, as mean, low and high.

        The mean is infinite if service does not need the supplier, and NaN if it is not known.
        """
        bearable = self._bearable_from() < math.inf
        (survived, failed), (least, doubted) = self._step("mean"), self._step("high")
        unknown = math.inf if bearable and failed == math.inf else math.nan
        return {
            "mean": survived if self._shown() else unknown,
            "low": math.inf if bearable and doubted == math.inf else least,
            "high": self._step("low")[1] - 1,
        }

    def survived_again(self) -> int | None:
        """Return the days of an outage that is survived though a shorter one is not, or None."""
        failed = self._step("low")[1]
        lost = {days: loss.total("units_lost")["high"] for days, loss in self.losses.items()}
        return min((d for d in lost if d > failed and lost[d] < self._tolerance), default=None)
