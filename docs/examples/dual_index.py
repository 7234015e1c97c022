"""A policy: the fast supplier covers the near future, and the slow one the rest."""

from agents import Situation


def dual_index(now: Situation, fast="A", slow="C", fast_level=60, slow_level=150):
    # The first index counts only the goods that are due before the fast supplier's next chance.
    reach = now.day + now.cycle_days + now.suppliers[fast].lead_days
    due_soon = sum(order.units for order in now.open_orders if order.due_day < reach)
    rush = max(fast_level - (now.on_hand - now.backlog + due_soon), 0)
    rush = min(rush, now.suppliers[fast].capacity)
    return {fast: rush, slow: max(slow_level - now.position - rush, 0)}


if __name__ == "__main__":
    from experiments import simulate

    result = simulate("disrupted", policy=dual_index, replications=10)
    print(result.totals.loc[["profit", "fill_rate"]])
