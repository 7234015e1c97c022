"""What to do, and what that gains, in one sentence."""

from collections.abc import Mapping

from experiments.report.grid import digits_for, interval, listed, number
from experiments.studies.optimize.confirmation import Confirmation
from experiments.studies.optimize.requirements import MET, MISSED, UNSURE
from sim.network import network_of

_AS_IS = "the scenario as it stands"
_MOST_KEYS = 6  # that the sentence spells out for a chain


def finding(confirmation: Confirmation, best_setting: Mapping[str, float], changed: bool) -> str:
    """Return the sentence that says what to do, and what that gains.

    Args:
        confirmation: The starting scenario and the best setting, compared on fresh random numbers.
        best_setting: The values that the search found, by dotted key.
        changed: Whether that setting is recommended over the scenario as it stands.
    """
    keys = [f'{key} = "{new}"' for key, (_, new) in confirmation.policies().items()]
    keys += [f"{key} = {value:.12g}" for key, value in best_setting.items()]
    many = confirmation.scenarios[0].sites and len(keys) > _MOST_KEYS
    setting = f"the {len(keys)} keys of the table" if many else listed(keys)
    chosen, earns = int(changed), _earnings(confirmation)
    if missed := confirmation.having(chosen, MISSED):
        every = confirmation.having(chosen, MET, UNSURE, MISSED)
        remarks = [f"misses {listed(missed)}"] * (len(every) > 1) + [earns] * changed
        nearest = ", which ".join(filter(None, [setting if changed else _AS_IS, listed(remarks)]))
        return f"No setting was found that meets {listed(every)}: the nearest is {nearest}."
    unsure, met = (listed(confirmation.having(chosen, status)) for status in (UNSURE, MET))
    doubt = f"; but {unsure} is not assured, as it holds only within sampling error" * bool(unsure)
    if not changed:
        keep = f"Keep {_AS_IS}" + f", which meets {met}" * bool(met)
        if confirmation.scenarios[0] == confirmation.scenarios[1]:
            return f"{keep}: the search found no gain over it{doubt}."
        if missed := confirmation.having(1, MISSED):
            return f"{keep}: the best setting found, {setting}, misses {listed(missed)}{doubt}."
        return f"{keep}: the best setting found, {setting}, {earns}{doubt}."
    broken = confirmation.having(0, MISSED, UNSURE)
    if met and broken:
        fails = "does not" if confirmation.having(0, MISSED) else "may not"
        return f"Set {setting} to meet {met}, which {_AS_IS} {fails}: that {earns}{doubt}."
    meets = f", and meets {met}" * bool(met)
    if confirmation.direction > 0:
        return f"Set {setting}: that {earns}{meets}{doubt}."
    return f"The best setting within the ranges, {setting}, {earns}{meets}{doubt}."


def _earnings(confirmation: Confirmation) -> str:
    """The gain or loss of the setting found, with its interval."""
    sign = confirmation.direction or 1
    gap = confirmation.standing.difference(*(1, 0)[::sign])
    largest = max(abs(gap["low"]), abs(gap["high"]))
    digits = digits_for(10 * largest) if largest > confirmation.standing.rounding else 2
    amount = number(gap["mean"], digits, signed=not confirmation.direction)
    between = f"95% interval {interval(gap['low'], gap['high'], digits)}"
    if not confirmation.direction:
        return f"brings no gain that can be told from zero ({amount} per cycle, {between})"
    replays = network_of(confirmation.scenarios[0]).replays
    hindsight = ", with hindsight of the replayed demand" * replays
    more = "more" if sign > 0 else "less"
    return f"earns {amount} per cycle {more} than now ({between}){hindsight}"
