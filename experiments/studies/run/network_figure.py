"""A chain as boxes and arrows. Where there are too many sites to name, some share a box."""

from collections import defaultdict
from collections.abc import Callable, Collection
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from experiments.report.grid import number
from experiments.report.labels import labels
from experiments.report.marks import GREY, Axes, Figure, legend_below
from experiments.report.page import Chart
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


def network(flows: pd.DataFrame, shops: Collection[str]) -> Chart:
    """Return the diagram of a chain, from a run's table `flows` and the sites with customers."""
    layers = boxes(flows)
    box_of = {name: box for layer in layers for box in layer for name in box}
    arrows = defaultdict[tuple[Box, Box], float](float)
    for supplier, site, units in flows[["supplier", "site", "ordered"]].itertuples(index=False):
        if box_of[supplier] != box_of[site]:
            arrows[box_of[supplier], box_of[site]] += units
    kinds = dict.fromkeys(box_of, "outside supplier") | dict.fromkeys(flows["site"], "site")
    kinds |= dict.fromkeys(shops, "site with customers")
    caption = "An arrow's width is the mean units ordered per cycle. A dotted arrow is never used."
    if any(len(box) > 1 for box in box_of.values()):
        caption += " Some boxes stand for several names: the table flows has every link."
    across = len(layers) <= _ACROSS
    height = 1.5 + (0.62 * max(2, *map(len, layers)) if across else 0.85 * len(layers))
    return Chart("network", caption, partial(_draw, layers, arrows, kinds), height)


def boxes(flows: pd.DataFrame) -> list[list[Box]]:
    """Return the boxes of each tier, from the far end, with each box placed near its suppliers."""
    names_by_tier, half = tiers(flows), _MOST_TIERS // 2
    most = [_MOST_IN_COLUMN if len(names_by_tier) <= _ACROSS else _MOST_IN_ROW] * len(names_by_tier)
    if len(names_by_tier) > _MOST_TIERS:
        names_by_tier[half:-half] = [[name for tier in names_by_tier[half:-half] for name in tier]]
        most[half] = 1
    suppliers = flows.groupby("site")["supplier"].agg(list).to_dict()
    bought, sold = (flows.groupby(end)["ordered"].sum() for end in ("site", "supplier"))
    units = bought.combine_first(sold).to_dict()
    layers: list[list[Box]] = []
    places: dict[str, tuple[int, float]] = {}  # the tier of each name's box, and how far along

    def sources(name: str) -> frozenset[tuple[int, float]]:
        return frozenset(
            places[supplier] for supplier in suppliers.get(name, ()) if supplier in places
        )

    for tier, room in zip(names_by_tier, most, strict=False):
        layer = _gathered(tier, room, sources, units.__getitem__)
        layer.sort(
            key=lambda box: float(np.mean([position for _, position in sources(box[0])] or [1.0]))
        )
        for position, box in enumerate(layer):
            places |= dict.fromkeys(box, (len(layers), (position + 0.5) / len(layer)))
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
    from matplotlib.patches import Rectangle

    axes, across = figure.subplots(), len(layers) <= _ACROSS
    turned = np.s_[..., :: 1 if across else -1]  # from a place to x and y
    breadth = max(2 if across else 3, *map(len, layers))
    places = {
        box: np.array([step, (position + 0.5) * breadth / len(layer)])
        for step, layer in enumerate(layers)
        for position, box in enumerate(layer)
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
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    curve = Path(points, [Path.MOVETO, Path.CURVE3, Path.CURVE3])
    arrow = FancyArrowPatch(path=curve, arrowstyle="-|>", mutation_scale=9, joinstyle="miter")
    arrow.set(color=GREY, linewidth=0.7 + 3 * share, linestyle="-" if units else ":", zorder=0.5)
    axes.add_patch(arrow)
    if numbered and units:
        # Short of the middle, where arrows that cross would hide each other's numbers.
        x, y = np.array([0.6**2, 2 * 0.6 * 0.4, 0.4**2]) @ points
        text = number(units, 0) if units >= 10 else f"{units:.2g}"
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
        axes.text(x, y, text, ha="center", va="center", fontsize=8, bbox=backing)
