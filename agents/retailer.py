"""A site as a SimPy process."""

from simpy.events import ProcessGenerator

from agents.site import Site
from agents.supplier import fulfil
from sim.accounts.record import CycleLog
from sim.time.clock import CLOSE, ORDER
from sim.trade.contracts import Contract, OrderBook
from sim.trade.world import World


class Retailer:
    """Gives each of a site's steps its time on the clock."""

    def __init__(self, world: World, site: Site) -> None:
        self.world = world
        self.site = site
        self.order_book = OrderBook(site.books)
        site.open_orders = self.order_book.open_orders
        self.log = CycleLog()

    def run(self) -> ProcessGenerator:
        """Order, serve demand, close the books and learn, cycle after cycle."""
        world, site = self.world, self.site
        clock, disruptions = world.clock, world.disruptions
        while not site.finished:
            world.open_cycle(site.cycle)
            yield clock.at(world.cycle_start, ORDER)
            for order in site.order(disruptions):
                clock.process(fulfil(Contract(world, self.order_book, order)))
            for start, end in world.calendar.parts_of(site.cycle):
                yield clock.at(end, CLOSE)
                site.serve(disruptions.demand_factor(start, end))
            escrow = sum(self.order_book.escrowed.values(), 0.0)
            self.log.append(site.close(escrow, disruptions.last_end > world.cycle_start))
            site.learn()
