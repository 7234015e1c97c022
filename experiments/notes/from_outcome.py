"""Notes from the outcome: what went wrong in a run, its likely cause, and the setting to change."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from experiments.notes.diagnosis import Diagnosis, SimulatedOutcome
from experiments.notes.frictions import ignored_frictions
from experiments.notes.from_settings import by_item, site_prefix, unprofitable
from experiments.notes.rare import hardly_met
from experiments.notes.sellers import falling_behind, is_short
from experiments.notes.service import free_backlog, poor_service
from experiments.notes.settling import SettlingMeter
from experiments.notes.startup import (
    cold_start,
    empty_start,
    expired_start,
    starts_short,
    surplus_start,
    unsettled,
)
from experiments.notes.timing import TimingEffect, timing_effect, timing_verdict
from experiments.notes.unplanned import small_orders
from experiments.notes.waste import waste
from experiments.running.diagnostics import Diagnose
from experiments.running.evaluation import Evaluation
from experiments.running.item_totals import ItemResults, ItemTotals
from experiments.running.measures import SiteTotals, Totals
from experiments.running.meters import TOTALS
from experiments.running.moments import estimate
from experiments.running.resilience import cycles_to_deliver
from experiments.running.variants import Variant
from sim.distributions.discrete import Constant
from sim.notes import Note
from sim.numeric import ratio
from sim.scenario.model import Scenario
from sim.usercode import UserCode

_NAMED = 3  # cases that a merged note lists


def outcome_notes(outcomes: Iterable[tuple[str, Scenario, Evaluation, int]]) -> list[Note]:
    """Check simulated outcomes, and return one note for each problem that any of them shows.

    Args:
        outcomes: For each variant, its label ("" for a plain run), its scenario, its evaluation
            with the `NOTE_MEASURES`, and its index there.
    """
    groups: dict[tuple[str, str], list[tuple[str, Diagnosis]]] = {}
    count, meter = 0, SettlingMeter()
    timings: list[tuple[str, TimingEffect]] = []
    for label, scenario, evaluation, variant in outcomes:
        count += 1
        totals = evaluation[Totals][variant]
        whole = SimulatedOutcome.of(scenario, totals, evaluation[Diagnose].of(variant))
        if scenario.items:
            for diagnosis in _diagnose_items(whole, evaluation[ItemTotals][variant]):
                groups.setdefault((diagnosis.code, diagnosis.cause), []).append((label, diagnosis))
            continue
        settling = meter.measure(whole) if scenario.sites or starts_short(whole.point) else None
        whole = replace(whole, least_warmup=settling.warmup if settling else 0)
        sites = _site_outcomes(whole, evaluation, variant)
        diagnoses = _diagnose_sites(whole, sites) if scenario.sites else _diagnose_shop(whole)
        timing = timing_effect(whole, sites)
        timings.append((label, timing))
        diagnosed = list(filter(None, diagnoses))
        overall = unsettled(whole, settling, diagnosed), *hardly_met(whole)
        for diagnosis in filter(None, [*diagnosed, *overall, timing.diagnosis]):
            groups.setdefault((diagnosis.code, diagnosis.cause), []).append((label, diagnosis))
    if verdict := timing_verdict(timings):
        groups.pop((verdict.code, ""), None)
    return [*filter(None, [verdict]), *(_merged(cases, count) for cases in groups.values())]


def _diagnose_items(whole: SimulatedOutcome, results: ItemResults) -> Iterator[Diagnosis]:
    """Diagnose every item from its totals, and give one diagnosis for each kind of problem."""
    network = Variant(whole.scenario).network
    means = np.asarray(ratio(results.moments[:, 1], results.moments[:, 2])).tolist()
    served = estimate(results.moments[:, :, TOTALS.index("fill_rate")].T)
    margins = np.nan_to_num(served["high"] - served["mean"]).tolist()
    notes: list[tuple[float, str, Note]] = []
    for (name, item), totals, margin in zip(network.items.items(), means, margins, strict=True):
        point = item.target
        by_name = dict(zip(TOTALS, totals, strict=False))
        outcome = replace(whole, point=point, totals=by_name, fill_rate_margin=margin)
        diagnoses = [free_backlog(outcome), waste(outcome), empty_start(outcome)]
        diagnoses += [None if diagnoses[-1] else poor_service(outcome, by_name["fill_rate"], None)]
        diagnoses += [] if item.is_chain else [small_orders(outcome)]
        notes += ((-d.severity, name, Note(d.code, d.text)) for d in diagnoses if d)
    worst_first: dict[str, list[Note]] = {}
    for _, name, note in sorted(notes, key=lambda entry: entry[0]):
        worst_first.setdefault(name, []).append(note)
    worst_first |= {name: [] for name in network.items if name not in worst_first}
    yield from (Diagnosis(note.code, str(note)) for note in by_item(worst_first))
    yield from filter(None, [_clipped_answers(whole), *hardly_met(whole)])


def _site_outcomes(
    whole: SimulatedOutcome, evaluation: Evaluation, variant: int
) -> dict[str, SimulatedOutcome]:
    """Return the outcome at each stock point of a variant, by name."""
    scenario = whole.scenario
    if not scenario.sites:
        return {whole.point.name: whole}
    moments = evaluation[SiteTotals][variant].moments
    return {
        name: SimulatedOutcome.of(
            scenario, moments[index], evaluation[Diagnose].of(variant, index), site
        )
        for index, (name, site) in enumerate(Variant(scenario).network.points.items())
    }


def _diagnose_sites(
    whole: SimulatedOutcome, outcomes: dict[str, SimulatedOutcome]
) -> Iterator[Diagnosis]:
    """Diagnose every site of a chain, and merge the diagnoses that several sites share."""
    least_warmup = max(cycles_to_deliver(Variant(whole.scenario).network) + 2, whole.least_warmup)
    groups: dict[tuple[str, str], dict[str, Diagnosis]] = {}
    for name, outcome in outcomes.items():
        point = outcome.point
        # Rationing can starve one buyer while the seller serves the others well.
        starved = outcome.totals["final_on_order"] and not outcome.totals["received"]
        short = tuple(name for name in point.sellers if starved or is_short(outcomes[name]))
        outcome = replace(outcome, short_sellers=short, least_warmup=least_warmup)
        for diagnosis in filter(
            None, (_diagnose_seller if point.buyers else _diagnose_shop)(outcome)
        ):
            groups.setdefault((diagnosis.code, diagnosis.cause), {})[name] = diagnosis
    for by_site in groups.values():
        names = sorted(by_site, key=lambda name: -by_site[name].severity)
        yield by_site[names[0]]._replace(text=site_prefix(names) + by_site[names[0]].text)


def _diagnose_seller(outcome: SimulatedOutcome) -> Iterator[Diagnosis | None]:
    """Diagnose a site that sells to other sites.

    A seller may rightly keep orders waiting, so a low fill rate alone gets no note.
    """
    site = outcome.point
    usual = Constant(value=site.mean_throughput)
    steady = replace(outcome, point=replace(site, demand=usual, season=None))
    yield _clipped_answers(outcome)
    yield falling_behind(outcome) or _start_up(steady) or waste(steady)
    yield small_orders(outcome)


def _start_up(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose a start-up that distorts the totals, through too much stock or too little."""
    surplus = expired_start(outcome) or surplus_start(outcome)
    return surplus or (cold_start(outcome) if outcome.totals["ordered"] else None)


def _diagnose_shop(outcome: SimulatedOutcome) -> Iterator[Diagnosis | None]:
    """Diagnose a site that sells only to end customers.

    Where one cause explains several symptoms, only the cause is reported.
    """
    yield _clipped_answers(outcome)
    yield free_backlog(outcome)
    scenario, ordered = outcome.scenario, outcome.totals["ordered"]
    loss = next(unprofitable(outcome.point), None)
    if loss and not (ordered and scenario.changes):
        yield Diagnosis("price-below-cost", loss if ordered else f"Nothing was ordered: {loss}")
        if not ordered:
            return
    start_up = _start_up(outcome)
    frictions = ignored_frictions(outcome)
    fill_rate = outcome.totals["fill_rate"]
    if start_up:
        fill_rate = outcome.fill_rate_after(int(start_up.severity))
    service = poor_service(outcome, fill_rate, frictions)
    yield service
    yield start_up
    if not (service and frictions and frictions.text in service.text):
        yield frictions
    if not start_up:
        yield waste(outcome)
    yield small_orders(outcome)


def _clipped_answers(outcome: SimulatedOutcome) -> Diagnosis | None:
    """Diagnose a user's rule that often returns an α far outside the range from 0 to 1."""
    rule, evidence = outcome.point.learning.rule, outcome.evidence
    share = float(ratio(evidence.answers_far_outside, evidence.answers, 0.0))
    if not isinstance(rule, UserCode) or share < 0.1:
        return None
    text = (
        f"{share:.0%} of the answers of the rule '{rule.name}' lie far outside 0 to 1, and were "
        "clipped. A rule returns α, the smart share of an order. If this one returns units to "
        "order, give it as ordering.policy."
    )
    return Diagnosis("alpha-out-of-range", text, share, rule.name)


def _merged(cases: list[tuple[str, Diagnosis]], total: int) -> Note:
    """Merge like diagnoses into one note, which says to which of `total` outcomes it applies."""
    worst, (code, text, _, _) = max(cases, key=lambda case: case[1].severity)
    alike = all(diagnosis.text == text for _, diagnosis in cases)
    if len(cases) == total and alike:
        return Note(code, text)
    where = "; ".join(label for label, _ in cases[:_NAMED])
    if len(cases) == total:
        where = f"all {total:,} cases"
    elif len(cases) > _NAMED:
        where = f"{len(cases):,} of the {total:,} cases ({where}; …)"
    return Note(code, f"For {where}: {text}" + f" This describes the worst, {worst}." * (not alike))
