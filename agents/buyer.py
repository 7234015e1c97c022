"""A site as a SimPy process."""

from collections.abc import Callable, Mapping

from simpy.events import EventPriority, ProcessGenerator

from agents.stockholder import Stockholder
from agents.supplier import fulfil, lapse
from sim.accounts.record import CycleLog
from sim.time.calendar import Calendar
from sim.time.clock import CLOSE, COMMIT, DELIVER, ORDER
from sim.trade.clauses import Order
from sim.trade.contracts import Contract, OrderBook
from sim.trade.waiting import WaitingOrders
from sim.trade.world import World


class Buyer:
    """Runs a stockholder's steps on the event engine's clock, and places its contracts.

    Args:
        sellers: The orders that wait for stock at each selling site, by the site's name.
    """

    def __init__(
        self, world: World, site: Stockholder, sellers: Mapping[str, WaitingOrders[Contract]]
    ) -> None:
        self.world = world
        self.site = site
        self.order_book = OrderBook(site.name, site.books)
        site.conditions = world.disruptions
        site.open_orders = self.order_book.open_orders
        self.log = CycleLog()
        self._sellers = sellers

    def run(self, calendar: Calendar, rank: int, closed: Callable[[], None]) -> ProcessGenerator:
        """Order, commit stock, serve demand, close the books and learn, cycle after cycle.

        Args:
            calendar: The days on which the site's cycles and their parts begin.
            rank: The site's place in the sequence of ordering, in which buyers precede their
                sellers.
            closed: Called each time that the site has closed a cycle.
        """
        site, clock, disruptions = self.site, self.world.clock, self.world.disruptions
        waiting = self._sellers.get(site.name)
        to_order, to_commit = EventPriority(ORDER + rank), EventPriority(COMMIT - rank)
        if site.point.open_orders:
            yield clock.at(0.0, DELIVER)
            for order in site.orders_under_way():
                self._place(order)
        while not site.finished:
            opening = calendar.opening(site.cycle)
            yield clock.at(opening, to_order)
            steps = calendar.steps_of(site.cycle)
            if waiting:
                waiting.see(steps[0])
            for order in site.order(disruptions):
                self._place(order)
            for step in steps:
                if step != steps[0]:
                    site.books.end_step()
                if waiting and not waiting.is_idle(step):
                    yield clock.at(calendar.step_opening(step), to_commit)
                    parts, dates = waiting.commit(site.is_up(disruptions), step)
                    for contract, units in parts:
                        clock.process(fulfil(contract.part(units, dates)))
                for start, end in calendar.parts_of(step):
                    yield clock.at(end, CLOSE)
                    site.serve(disruptions.demand_factor(site.name, start, end))
            escrow = sum(self.order_book.escrowed.values(), 0.0)
            self.log.append(site.close(escrow, disruptions.last_end > opening))
            site.learn()
            closed()

    def _place(self, order: Order) -> None:
        world, seller = self.world, self._sellers.get(order.supplier)
        if seller is None or order.shipped:
            books = seller.books if seller else None
            world.clock.process(fulfil(Contract(world, self.order_book, order, books)))
            return
        seen_step = self.site.step_seen(order)
        seen_day = world.calendar.step_opening(seen_step)
        contract = Contract(world, self.order_book, order.standing_until(seen_day), seller.books)
        seller.add(contract, self.site, seen_step, order.is_new)
        if order.fines.cancel_after_days is not None:
            world.clock.process(lapse(contract, seen_day))
