"""All the stockholders of a network, and their records of each cycle."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from agents.downstream import Downstream
from agents.learner import Learner
from agents.preparation import PreparedNetwork
from agents.stockholder import Stockholder
from sim.accounts.consolidation import Consolidation
from sim.accounts.ledger import Journal
from sim.accounts.record import Record
from sim.accounts.sales import SellerBooks
from sim.ordering.forecasts import forecast_for
from sim.ordering.policy import Policy
from sim.ordering.selling import SellersForecast, WatchedOrders
from sim.scenario.overrides import RETAILER
from sim.streams import Draw, Draws, SourceName
from sim.time.demand import correlated_shares


class Closing(NamedTuple):
    """The records of one closed cycle, or of several consecutive cycles."""

    target: Record  # of the target site, or of the whole chain if the scenario names no site
    sites: Sequence[Record]  # as listed, the retailer's first


class Chain:
    """The state of every site during one replication or one batch. A single shop is a chain of one.

    Args:
        prepared: The network to run.
        draws: Returns a site's random draws, given the prefix of the names of its sources.
        learners: By site, a function that makes a new learner, or None if no rule moves α.
        journal: Returns the journal for a site's ledger entries, given the site's name, in a traced
            run.
    """

    def __init__(
        self,
        prepared: PreparedNetwork,
        draws: Callable[[SourceName], Draws],
        learners: dict[str, Callable[[], Learner | None]],
        journal: Callable[[str], Journal] | None = None,
    ) -> None:
        network = prepared.network
        own_draws = {
            name: draws(() if name == RETAILER else ("site", name)) for name in prepared.sites
        }
        shares: dict[str, Draw] = {}
        if correlation := network.retailer.site_correlation:
            shops = {shop.name: own_draws[shop.name] for shop in network.shops}
            shares = correlated_shares(shops, correlation)
        self.sites = {
            name: Stockholder(
                prepared_point,
                own_draws[name],
                learners[name](),
                journal(name) if journal else None,
                shares.get(name),
            )
            for name, prepared_point in prepared.sites.items()
        }
        for site in self.sites.values():
            site.sellers = {name: self.sites[name] for name in site.point.sellers}
        for name, below in prepared.downstream.items():
            sites = [self.sites[other] for other in below]
            self.sites[name].downstream = Downstream(network.points[name], sites)
        self._give_forecasts(prepared)
        self._target_index = list(prepared.sites).index(prepared.target_site)
        books = {name: site.books for name, site in self.sites.items()}
        #: The books of the sites that sell to others.
        self.sellers = {name: book for name, book in books.items() if isinstance(book, SellerBooks)}
        self.consolidation = Consolidation(prepared.costs, books) if prepared.costs else None

    def _give_forecasts(self, prepared: PreparedNetwork) -> None:
        watched: dict[tuple[str, str], WatchedOrders] = {}
        for name in prepared.network.buyers_first:
            site, streams = self.sites[name], prepared.order_streams[name]
            for stream in streams:
                if stream.watched_by == name:
                    buyer = stream.point.name
                    orders = watched[buyer, name] = WatchedOrders(stream.point, name)
                    self.sites[buyer].watchers[name] = orders
            policy = site.point.policy
            if isinstance(policy, Policy) and policy.has_own_forecast:
                site.forecast = policy.own_forecast(site.point)
            elif streams:
                site.forecast = SellersForecast(site.point, streams, watched)
            elif site.point.ordering.general.forecast != "none":
                site.forecast = forecast_for(site.point)

    def closing(self, records: Sequence[Record]) -> Closing:
        """Return a cycle's `Closing`, given each site's record in the listed order.

        Call it as soon as all the sites have closed, since consolidation reads their books.
        """
        if self.consolidation:
            return Closing(self.consolidation.close(records), records)
        return Closing(records[self._target_index], records)
