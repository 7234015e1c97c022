"""A chain as boxes and arrows. Where there are too many sites to name, some share a box."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.path import Path

from experiments.report.grid import number
from experiments.report.marks import legend_below
from experiments.report.page import Chart
from experiments.report.style import GREY, labels
from experiments.running.meters import ROUNDING
from experiments.studies.run.site_tables import tiers
from sim.numeric import Array

Box: TypeAlias = tuple[str, ...]  # the names that it stands for

_FILLS = {
    "outside supplier": "#E6E6E6",
    "site": "#BFDFF3",
    "site with customers": "#B5E3D3",
    "several kinds": "white",
}
# Up to this many tiers stand side by side. More stand one above another, and hold fewer boxes.
_ACROSS = 4
_MOST_TIERS, _MOST_IN_COLUMN, _MOST_IN_ROW = 11, 12, 5
_MOST_NUMBERS = 40


def network(sites: pd.DataFrame, flows: pd.DataFrame) -> Chart:
    """From those two tables of a run."""
    layers = boxes(flows)
    box_of = {name: box for layer in layers for box in layer for name in box}
    arrows = defaultdict[tuple[Box, Box], float](float)
    for supplier, site, units in flows[["supplier", "site", "ordered"]].itertuples(index=False):
        if box_of[supplier] != box_of[site]:
            arrows[box_of[supplier], box_of[site]] += units
    to_sites = flows.groupby("supplier")["ordered"].sum().reindex(sites.index, fill_value=0.0)
    has_customers = (sites["demand"] > to_sites * (1 + ROUNDING)) | ~sites.index.isin(
        flows["supplier"]
    )
    kinds = dict.fromkeys(box_of, "outside supplier")
    kinds |= {str(name): "site" + " with customers" * so for name, so in has_customers.items()}
    caption = "Each arrow's width gives the mean units ordered a cycle. A dotted one is never used."
    if any(len(box) > 1 for box in box_of.values()):
        caption += " Some boxes stand for several names: the table flows has every link."
    across = len(layers) <= _ACROSS
    height = 1.5 + (0.62 * max(2, *map(len, layers)) if across else 0.85 * len(layers))
    return Chart("network", caption, partial(_draw, layers, arrows, kinds), height)


def boxes(flows: pd.DataFrame) -> list[list[Box]]:
    """Tier by tier from the far end, each box near its suppliers."""
    found, half = tiers(flows), _MOST_TIERS // 2
    most = [_MOST_IN_COLUMN if len(found) <= _ACROSS else _MOST_IN_ROW] * len(found)
    if len(found) > _MOST_TIERS:
        found[half:-half] = [[name for tier in found[half:-half] for name in tier]]
        most[half] = 1
    suppliers = flows.groupby("site")["supplier"].agg(list).to_dict()
    bought, sold = (flows.groupby(end)["ordered"].sum() for end in ("site", "supplier"))
    units = bought.combine_first(sold).to_dict()
    layers: list[list[Box]] = []
    places: dict[str, tuple[int, float]] = {}  # the tier of each name's box, and how far along

    def sources(name: str) -> frozenset[tuple[int, float]]:
        return frozenset(places[each] for each in suppliers.get(name, ()) if each in places)

    for tier, room in zip(found, most, strict=False):
        layer = _gathered(tier, room, sources, units.__getitem__)
        layer.sort(key=lambda box: float(np.mean([at for _, at in sources(box[0])] or [1.0])))
        for at, box in enumerate(layer):
            places |= dict.fromkeys(box, (len(layers), (at + 0.5) / len(layer)))
        layers.append(layer)
    return layers


def _gathered(
    tier: list[str], room: int, sources: Callable[[str], object], units: Callable[[str], float]
) -> list[Box]:
    """In a crowded tier, sites with the same suppliers share a box, and then the smallest do."""
    alike = defaultdict[object, Box](tuple)
    for name in tier:
        alike[(len(tier) > room and sources(name)) or name] += (name,)
    layer = list(alike.values())
    if len(layer) > room:
        layer.sort(key=lambda box: -sum(map(units, box)))
        layer[room - 1 :] = [sum(layer[room - 1 :], ())]
    return layer


def _draw(
    layers: list[list[Box]],
    arrows: dict[tuple[Box, Box], float],
    kinds: dict[str, str],
    figure: Figure,
) -> None:
    """Places are (along the chain, across it): a tier is 1 long, and a box's slot 1 wide."""
    axes, across = figure.subplots(), len(layers) <= _ACROSS
    turned = np.s_[..., :: 1 if across else -1]  # from a place to x and y
    breadth = max(2 if across else 3, *map(len, layers))
    places = {
        box: np.array([step, (at + 0.5) * breadth / len(layer)])
        for step, layer in enumerate(layers)
        for at, box in enumerate(layer)
    }
    half = np.array([0.26, 0.36] if across else [0.22, 0.46])
    names = [box[0] for box in places if len(box) == 1]
    letters = 40 // len(layers) if across else 55 // breadth
    shown = dict(zip(names, labels(names, letters), strict=True))
    for box, place in places.items():
        kind = kinds[box[0]] if len({kinds[name] for name in box}) == 1 else "several kinds"
        corner, (width, height) = tuple((place - half)[turned]), 2 * half[turned]
        axes.add_patch(Rectangle(corner, width, height, fc=_FILLS[kind], ec=GREY, label=kind))
        noun = {"outside supplier": "suppliers", "several kinds": "others"}.get(kind, "sites")
        text = shown[box[0]] if len(box) == 1 else f"{len(box)} {noun}"
        x, y = place[turned]
        axes.text(x, y, text, ha="center", va="center", fontsize=9)
    largest, edge = max(arrows.values()) or 1.0, half * [1, 0]
    for (supplier, site), units in arrows.items():
        start, end = places[supplier] + edge, places[site] - edge
        # One that passes over a tier bends around its boxes.
        side = 1 if start[1] + end[1] >= breadth else -1
        middle = (start + end) / 2 + [0, side * 1.5 * (end[0] - start[0] > 1)]
        points = np.array([start, middle, end])[turned]
        _arrow(axes, points, units, units / largest, len(arrows) <= _MOST_NUMBERS)
    limits = np.array([[-0.3, -0.3], [len(layers) - 0.7, breadth + 0.3]])[turned]
    axes.set(xlim=limits[:, 0], ylim=limits[::-1, 1], title="The chain, and its flows")
    axes.set_axis_off()
    legend_below(figure)


def _arrow(axes: Axes, points: Array, units: float, share: float, numbered: bool) -> None:
    axes.add_patch(
        FancyArrowPatch(
            path=Path(points, [Path.MOVETO, Path.CURVE3, Path.CURVE3]),
            arrowstyle="-|>",
            mutation_scale=9,
            color=GREY,
            linewidth=0.7 + 3 * share,
            linestyle="-" if units else ":",
            joinstyle="miter",
            zorder=0.5,
        )
    )
    if numbered and units:
        # Short of the middle, where arrows that cross would hide each other's numbers.
        x, y = np.array([0.6**2, 2 * 0.6 * 0.4, 0.4**2]) @ points
        text = number(units, 0) if units >= 10 else f"{units:.2g}"
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
        axes.text(x, y, text, ha="center", va="center", fontsize=8, bbox=backing)
