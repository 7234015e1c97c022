"""The network that a scenario describes. Everything that simulates reads this, and not the file."""

from sim.network.network import Network, network_of
from sim.network.points import Link, Site, StockPoint

__all__ = ["Link", "Network", "Site", "StockPoint", "network_of"]
