"""Notes from the outcome: what went wrong in a run, its likely cause, and the setting to change."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from experiments.notes.finding import Finding, Outcome
from experiments.notes.frictions import ignored_frictions
from experiments.notes.from_settings import at_sites, unprofitable
from experiments.notes.rare import hardly_met
from experiments.notes.sellers import falling_behind, is_short
from experiments.notes.service import free_backlog, poor_service
from experiments.notes.settling import SettlingMeter
from experiments.notes.startup import (
    cold_start,
    expired_start,
    starts_short,
    surplus_start,
    unsettled,
)
from experiments.notes.waste import waste
from experiments.running.job import Summary
from experiments.running.resilience import cycles_to_deliver
from sim.distributions.discrete import Constant
from sim.network import network_of
from sim.notes import Note
from sim.numeric import ratio
from sim.scenario.model import Scenario
from sim.usercode import UserCode

_NAMED = 3  # cases that a merged note lists


def outcome_notes(outcomes: Iterable[tuple[str, Scenario, Summary, int]]) -> list[Note]:
    """The notes on some outcomes, with those of one kind merged.

    Each outcome is the label of a rule or a point ("" for a plain run), its scenario, the summary
    of its job, and the index of its variant in that job.
    """
    kinds: dict[tuple[str, str], list[tuple[str, Finding]]] = {}
    count, meter = 0, SettlingMeter()
    for label, scenario, summary, variant in outcomes:
        count += 1
        totals = summary.moments["totals"][:, variant]
        whole = Outcome.of(scenario, totals, summary.evidence(variant))
        settling = meter.measure(whole) if scenario.sites or starts_short(whole.point) else None
        whole = replace(whole, least_warmup=settling.warmup if settling else 0)
        findings = _at_sites(whole, summary, variant) if scenario.sites else _findings(whole)
        found = [finding for finding in findings if finding]
        for finding in filter(
            None, [*found, unsettled(whole, settling, found), *hardly_met(whole)]
        ):
            kinds.setdefault((finding.code, finding.cause), []).append((label, finding))
    return [Note(code, _merged(found, count)) for (code, _), found in kinds.items()]


def _at_sites(whole: Outcome, summary: Summary, variant: int) -> Iterator[Finding]:
    """Each site's findings, with those of one kind merged."""
    scenario, moments = whole.scenario, summary.moments[f"site_totals/{variant}"]
    least_warmup = max(cycles_to_deliver(network_of(scenario)) + 2, whole.least_warmup)
    outcomes = {
        name: Outcome.of(scenario, moments[:, at], summary.evidence(variant, at), site)
        for at, (name, site) in enumerate(network_of(scenario).points.items())
    }
    kinds: dict[tuple[str, str], dict[str, Finding]] = {}
    for name, outcome in outcomes.items():
        place = outcome.point
        short = tuple(each for each in place.sellers if is_short(outcomes[each]))
        outcome = replace(outcome, short_sellers=short, least_warmup=least_warmup)
        for finding in filter(None, (_at_seller if place.buyers else _findings)(outcome)):
            kinds.setdefault((finding.code, finding.cause), {})[name] = finding
    for found in kinds.values():
        names = sorted(found, key=lambda name: -found[name].severity)
        yield found[names[0]]._replace(text=at_sites(names, found[names[0]].text))


def _at_seller(outcome: Outcome) -> Iterator[Finding | None]:
    """A seller may rightly keep orders waiting, so its own fill rate earns no note."""
    site = outcome.point
    usual = Constant(value=site.mean_throughput)
    outcome = replace(outcome, point=replace(site, demand=usual, season=None))
    yield _clipped_answers(outcome)
    yield falling_behind(outcome) or _start_up(outcome) or waste(outcome)


def _start_up(outcome: Outcome) -> Finding | None:
    surplus = expired_start(outcome) or surplus_start(outcome)
    return surplus or (cold_start(outcome) if outcome.totals["ordered"] else None)


def _findings(outcome: Outcome) -> Iterator[Finding | None]:
    """Where one cause explains several symptoms, only the cause is given."""
    yield _clipped_answers(outcome)
    yield free_backlog(outcome)
    scenario, ordered = outcome.scenario, outcome.totals["ordered"]
    loss = next(unprofitable(outcome.point), None)
    if loss and not (ordered and scenario.changes):
        yield Finding("price-below-cost", loss if ordered else f"Nothing was ordered: {loss}")
        if not ordered:
            return
    start_up = _start_up(outcome)
    frictions = ignored_frictions(outcome)
    fill_rate = outcome.totals["fill_rate"]
    if start_up:
        later = slice(int(start_up.severity), None)
        unmet, demand = outcome.evidence.unmet[later], outcome.evidence.demand[later]
        fill_rate = 1 - float(ratio(unmet.sum(), demand.sum(), 0.0))
    service = poor_service(outcome, fill_rate, frictions)
    yield service
    yield start_up
    if not (service and frictions and frictions.text in service.text):
        yield frictions
    if not start_up:
        yield waste(outcome)


def _clipped_answers(outcome: Outcome) -> Finding | None:
    rule, evidence = outcome.point.learning.rule, outcome.evidence
    share = float(ratio(evidence.answers_far_outside, evidence.answers, 0.0))
    if not isinstance(rule, UserCode) or share < 0.1:
        return None
    text = (
        f"{share:.0%} of the answers of the rule '{rule.name}' lie far outside 0 to 1, and were "
        "clipped. A rule returns α, the smart share of an order. If this one returns units to "
        "order, give it as ordering.policy."
    )
    return Finding("alpha-out-of-range", text, share, rule.name)


def _merged(found: list[tuple[str, Finding]], outcomes: int) -> str:
    """One note for the findings of a kind, which says where they apply."""
    worst, (_, text, _, _) = max(found, key=lambda each: each[1].severity)
    alike = all(finding.text == text for _, finding in found)
    if len(found) == outcomes and alike:
        return text
    if len(found) == 1:
        return f"For {worst}: {text}"
    if len(found) == outcomes:
        cases = f"all {outcomes:,} cases"
    else:
        cases = "; ".join(label for label, _ in found[:_NAMED])
        if len(found) > _NAMED:
            cases = f"{len(found):,} of the {outcomes:,} cases ({cases}; …)"
    return f"For {cases}: {text}" + f" This describes the worst, {worst}." * (not alike)
