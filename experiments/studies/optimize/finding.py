"""What to do, and what that gains, in one sentence."""

from collections.abc import Mapping

from experiments.report.grid import digits_for, interval, listed, number
from experiments.studies.optimize.confirmation import Confirmation
from experiments.studies.optimize.requirements import MET, MISSED, UNSURE
from sim.network import network_of

_AS_IS = "the scenario as it stands"
_MOST_KEYS = 6  # that the sentence spells out for a chain


def finding(fresh: Confirmation, found: Mapping[str, float], changed: bool) -> str:
    keys = [f'{key} = "{new}"' for key, (_, new) in fresh.policies().items()]
    keys += [f"{key} = {value:.12g}" for key, value in found.items()]
    many = fresh.scenarios[0].sites and len(keys) > _MOST_KEYS
    setting = f"the {len(keys)} keys of the table" if many else listed(keys)
    chosen, earns = int(changed), _earnings(fresh)
    if missed := fresh.having(chosen, MISSED):
        every = fresh.having(chosen, MET, UNSURE, MISSED)
        remarks = [f"misses {listed(missed)}"] * (len(every) > 1) + [earns] * changed
        nearest = ", which ".join(filter(None, [setting if changed else _AS_IS, listed(remarks)]))
        return f"No setting was found that meets {listed(every)}: the nearest is {nearest}."
    unsure, met = (listed(fresh.having(chosen, status)) for status in (UNSURE, MET))
    doubt = f"; but {unsure} is not assured, as it holds only within sampling error" * bool(unsure)
    if not changed:
        keep = f"Keep {_AS_IS}" + f", which meets {met}" * bool(met)
        if fresh.scenarios[0] == fresh.scenarios[1]:
            return f"{keep}: the search found no gain over it{doubt}."
        if missed := fresh.having(1, MISSED):
            return f"{keep}: the best setting found, {setting}, misses {listed(missed)}{doubt}."
        return f"{keep}: the best setting found, {setting}, {earns}{doubt}."
    broken = fresh.having(0, MISSED, UNSURE)
    if met and broken:
        fails = "does not" if fresh.having(0, MISSED) else "may not"
        return f"Set {setting} to meet {met}, which {_AS_IS} {fails}: that {earns}{doubt}."
    meets = f", and meets {met}" * bool(met)
    if fresh.direction > 0:
        return f"Set {setting}: that {earns}{meets}{doubt}."
    return f"The best setting within the ranges, {setting}, {earns}{meets}{doubt}."


def _earnings(fresh: Confirmation) -> str:
    """The gain or loss of the setting found, with its interval."""
    sign = fresh.direction or 1
    gap = fresh.standing.difference(*(1, 0)[::sign])
    reach = max(abs(gap["low"]), abs(gap["high"]))
    digits = digits_for(10 * reach) if reach > fresh.standing.rounding else 2
    amount = number(gap["mean"], digits, signed=not fresh.direction)
    between = f"95% interval {interval(gap['low'], gap['high'], digits)}"
    if not fresh.direction:
        return f"brings no gain that can be told from zero ({amount} a cycle, {between})"
    hindsight = ", with hindsight of the replayed demand" * network_of(fresh.scenarios[0]).replays
    more = "more" if sign > 0 else "less"
    return f"earns {amount} a cycle {more} than now ({between}){hindsight}"
