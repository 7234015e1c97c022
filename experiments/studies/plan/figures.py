"""The figure of a plan: service against stock value."""

from functools import partial

from experiments.report.marks import COLOURS, GREY, Figure, legend_below
from experiments.report.page import Chart
from experiments.studies.plan.result import Plan


def service_chart(result: Plan) -> Chart:
    """Return the best fill rate for each stock value, with the plan and current levels marked."""
    caption = (
        "The line is the best overall fill rate that each mean stock value can buy, as --budget "
        "would spend it. A plan with another goal, or with fixed levels, lies below the line."
    )
    with_current = result.manifest["items_with"]["current_levels"]
    if 0 < with_current < len(result.levels):
        caption += " An item without current levels counts at the plan's levels in both marks."
    return Chart("service", caption, partial(_draw_service, result), 3.8)


def _draw_service(result: Plan, figure: Figure) -> None:
    from matplotlib.ticker import EngFormatter

    manifest, frontier, axes = result.manifest, result["frontier"], figure.subplots()
    axes.plot(frontier.stock_value, 100 * frontier.fill_rate, color=GREY, label="Best possible")
    marks = [("This plan", manifest["promised"], "o"), ("Current levels", manifest["current"], "s")]
    values, fill_rates = [], []
    for colour, (label, point, marker) in zip(COLOURS, marks, strict=False):
        if point:
            values.append(point["stock_value"])
            fill_rates.append(100 * point["fill_rate"])
            axes.plot(
                values[-1], fill_rates[-1], marker, color=colour, ms=9, label=label, clip_on=False
            )
    axes.set(
        title="Service against stock",
        xlabel="Mean stock value" if manifest["has_costs"] else "Mean stock (units)",
        ylabel="Overall fill rate (%)",
        xlim=(0, 1.7 * max(values) or 1),
        ylim=(max(min(75, min(fill_rates) - 10), 0), 100),
    )
    if max(values) >= 10_000:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    legend_below(figure)
