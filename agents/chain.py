"""All the sites of a scenario, and the record by which a study judges them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from agents.learner import Learner
from agents.preparation import PreparedNetwork
from agents.stockholder import Stockholder
from sim.accounts.consolidation import Consolidation
from sim.accounts.ledger import Journal
from sim.accounts.record import Record
from sim.accounts.sales import SellerBooks
from sim.ordering.forecasts import forecast_for
from sim.ordering.selling import SellersForecast, WatchedOrders
from sim.scenario.overrides import RETAILER
from sim.streams import Draws, SourceName


class Closing(NamedTuple):
    """The records of one cycle, or of several in a row."""

    target: Record  # of the target site, or of the whole chain if the scenario names no site
    sites: Sequence[Record]  # as listed, the retailer's first


class Chain:
    def __init__(
        self,
        plan: PreparedNetwork,
        draws: Callable[[SourceName], Draws],
        learners: dict[str, Callable[[], Learner | None]],
        journal: Callable[[str], Journal] | None = None,
    ) -> None:
        """`draws` takes the prefix of a site's sources, and `journal` a site's name."""
        self.sites = {
            name: Stockholder(
                own,
                draws(() if name == RETAILER else ("site", name)),
                learners[name](),
                journal(name) if journal else None,
            )
            for name, own in plan.sites.items()
        }
        self._give_forecasts(plan)
        self._target_index = list(plan.sites).index(plan.target_site)
        books = {name: site.books for name, site in self.sites.items()}
        #: The books of the sites that sell to others.
        self.sellers = {name: own for name, own in books.items() if isinstance(own, SellerBooks)}
        self.consolidation = Consolidation(plan.costs, books) if plan.costs else None

    def _give_forecasts(self, plan: PreparedNetwork) -> None:
        watched: dict[tuple[str, str], WatchedOrders] = {}
        for name in plan.network.buyers_first:
            site, streams = self.sites[name], plan.order_streams[name]
            for stream in streams:
                if stream.watched_by == name:
                    buyer = stream.site.name
                    orders = watched[buyer, name] = WatchedOrders(stream.site, name)
                    self.sites[buyer].watchers[name] = orders
            if streams:
                site.forecast = SellersForecast(site.plan.point, streams, watched)
            elif site.plan.point.ordering.general.forecast != "none":
                site.forecast = forecast_for(site.plan.point)

    def closing(self, records: Sequence[Record]) -> Closing:
        """Ask as soon as all the sites have closed a cycle."""
        if self.consolidation:
            return Closing(self.consolidation.close(records), records)
        return Closing(records[self._target_index], records)
