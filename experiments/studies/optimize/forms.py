"""Choosing among forms of policy, which `optimize` does when it is given no keys.

The search starts from what `auto` chooses, written as ordinary policies. Each policy class then
says where it could do better, and those rivals are tried one stock point at a time.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache

import numpy as np

from experiments.running.diagnostics import Diagnose, DiagnosticSums
from experiments.running.forms import forms_in_force
from experiments.running.study import Study
from experiments.running.variants import Variant
from experiments.studies.optimize.space import Space
from experiments.studies.optimize.tuning import Tuning
from sim.errors import InputError
from sim.ordering.policies.auto import Auto
from sim.ordering.policy import Policy
from sim.ordering.ranges import demand_scales
from sim.scenario.policy_keys import POLICIES

_MOST_RIVALS = 8
# The share of profit by which another form must lead, since any lead owes something to chance.
_CLEAR_LEAD = 0.0005
# It takes more to give up the form that the user has now, or plain numbers for `auto`.
_WIDE_LEAD = 0.002


def tune_forms(
    work: Study, given: Space, tuning: Callable[[Space], Tuning], replications: int
) -> tuple[Tuning, list[Tuning]]:
    """Return the tuning of the best form of policy, and those of all the forms that were tried.

    Args:
        work: The study.
        given: The space of the scenario's own policies, or of the keys that the user gave.
        tuning: Prepares the search of a space.
        replications: For the simulation that measures the levels that `auto` chooses.
    """
    base, tried = given.base, list[Tuning]()

    def begin(space: Space) -> Tuning:
        tried.append(tuning(space))
        return tried[-1]

    automatic = {
        name: Auto(fill_rate=point.policy.fill_rate_target)
        for name, point in given.tuned.items()
        if point.carries and not given.ranges
    }
    auto = _space(given, automatic, alone=True) if automatic else None
    starts = _starts(work, auto, replications) if auto else {}
    first = _space(given, {name: forms[0] for name, forms in starts.items()}) if starts else None
    # `auto` plans for the whole network, so it is no guide to what is best for one site.
    near = not (base.sites and base.site)
    if first is None:
        best = begin(given).explore()
    elif first.form == given.form and not base.sites and None not in given.now.values():
        best = begin(given).explore(first.setting_at_start)
    else:
        best = begin(first).improve() if near else begin(first).explore()
        if None not in given.now.values():  # the scenario has numbers of its own
            if first.form == given.form:
                best.consider(given.setting_at_start)
            else:
                own = begin(given).explore()
                best = best if best.leads(own, _WIDE_LEAD) else own
    for name, policy in list(_rivals(starts))[:_MOST_RIVALS]:
        space = _space(given, {**best.policies, name: policy})
        if space and all(space.form != other.space.form for other in tried):
            rival = begin(space).screen(name) if base.sites else begin(space).explore()
            if rival.leads(best, _WIDE_LEAD if best.space is given else _CLEAR_LEAD):
                best = rival.improve() if base.sites else rival
    if auto and not all(isinstance(given.tuned[name].policy, Auto) for name in automatic):
        rival = begin(auto).consider({})
        best = rival if rival.leads(best, _WIDE_LEAD) else best
    return best, tried


def _space(given: Space, policies: Mapping[str, Policy], alone: bool = False) -> Space | None:
    """Return the space with these policies, or None if they cannot run or have too many keys.

    With `alone`, no other stock point's policy is tuned.
    """
    with suppress(InputError):
        return Space(given.base, None, policies if alone else {**given.policies, **policies})
    return None


def _starts(work: Study, auto: Space, replications: int) -> dict[str, list[Policy]]:
    """Return the policies worth tuning at each stock point. The first is nearest to `auto`'s."""
    variant = Variant(auto.example)
    network, starts = variant.network, {}
    scales = demand_scales(network)

    @cache
    def simulated() -> DiagnosticSums:
        options = {"replications": range(replications), "family": "search"}
        return work.evaluate("start", [variant], [Diagnose()], **options)[Diagnose]

    for index, (name, point) in enumerate(network.points.items()):
        if name in auto.policies:
            form = forms_in_force(point, point.learning.alpha, np.empty(0))[0].mean
            if np.isnan(form.level):  # it is worked out during a run
                levels = simulated().of(0, index if network.is_chain else None).level
                form = forms_in_force(point, point.learning.alpha, levels)[0].mean
            if np.isnan(form.level):
                form = form._replace(level=scales[name].mean * scales[name].protection_interval)
            kinds = [kind for kind in POLICIES.values() if issubclass(kind, Policy)]
            policies = [policy for kind in kinds for policy in kind.starts(form, scales[name])]
            starts[name] = sorted(policies, key=lambda policy: policy.name != form.policy)
    return starts


def _rivals(starts: Mapping[str, list[Policy]]) -> Iterator[tuple[str, Policy]]:
    """Yield every stock point's second start, then every third, and so on, and lastly the first."""
    for rank in [*range(1, max(map(len, starts.values()), default=0)), 0]:
        yield from ((name, forms[rank]) for name, forms in starts.items() if rank < len(forms))
