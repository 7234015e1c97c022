"""What is measured of each site of a chain, beside the record that a study judges."""

from collections.abc import Iterator, Sequence

import numpy as np

from agents.preparation import PreparedNetwork
from experiments.running.evidence import EvidenceMeter
from experiments.running.meters import TOTALS, Totals
from sim.accounts.record import Record
from sim.numeric import Array

_BALANCES = ("in_transit", "receivables", "payables")
SITE_TOTALS = (*TOTALS, *_BALANCES)


class SiteMeters:
    """For each candidate in a plan. A scenario without sites has none to measure."""

    def __init__(self, plan: PreparedNetwork, count: int, candidates: int) -> None:
        sites = plan.sites.values() if plan.network.is_chain else ()
        self._totals = [Totals(site, count, candidates, _BALANCES) for site in sites]
        self._evidence = [EvidenceMeter(plan, count, candidates) for _ in sites]

    def add(self, records: Sequence[Record]) -> None:
        for totals, evidence, record in zip(self._totals, self._evidence, records, strict=False):
            totals.add(record)
            evidence.add(record)

    def arrays(self, variants: Sequence[int], scores: bool) -> Iterator[tuple[str, Array]]:
        """Named for each variant, since those of one job need not have the same sites."""
        if not self._totals:
            return
        found = {
            "site_totals": np.stack([each.moments() for each in self._totals], axis=2),
            "evidence/sites": np.stack([each.opening for each in self._evidence], axis=1),
        }
        if scores:
            found["site_scores"] = np.stack([each.scores() for each in self._totals], axis=1)
        for name, arrays in found.items():
            yield from ((f"{name}/{at}", own) for at, own in zip(variants, arrays, strict=True))
