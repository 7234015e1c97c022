"""The figures of a sweep."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.report import marks
from experiments.report.labels import label, labels
from experiments.report.marks import COLOURS, PANELS, Axes, Figure
from experiments.report.page import Chart
from experiments.studies.sweep.result import Sweep

_OUTCOMES = "profit", "alpha", "quantity", "fill_rate"
_MOST_LINES, _MOST_KEYS = 7, 12


def value_text(value: Any) -> str:
    """Format a varied key's value, with six significant digits or as `true` or `false`."""
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value).lower() if pd.api.types.is_bool(value) else str(value)


def varying(indices: pd.DataFrame) -> pd.DataFrame:
    """Return the Sobol indices of the outcomes that vary.

    An outcome that is all noise is kept, and has intervals but no estimates.
    """
    return indices.dropna(subset="total_high")


def charts(result: Sweep) -> Iterator[Chart]:
    """Yield the figures of any Sobol indices, then those of the outcomes against the keys."""
    table, keys = result.table, result.manifest["keys"]
    outcomes = [name for name in _OUTCOMES if name in table and name not in keys]
    on_grid = result.manifest["design"] == "grid"
    if on_grid and len(result.skipped):  # as rows with no outcomes, which leave gaps
        table = pd.concat([table, result.skipped], ignore_index=True)
    keys = [key for key in keys if table[key].nunique() > 1][:_MOST_KEYS] or keys[:1]
    if result.indices is not None:
        yield from _index_charts(result.indices, outcomes)
    yield from (_grid_charts if on_grid else _sample_charts)(table, keys, outcomes)


def _grid_charts(table: pd.DataFrame, keys: list[str], outcomes: list[str]) -> Iterator[Chart]:
    height = 1.2 + 1.8 * len(outcomes)
    bands = " Bands are 95% intervals." * ("profit_low" in table)
    holes = bool(table["profit"].isna().any())
    gaps = " A point that could not run leaves a gap." * holes
    uneven = " Points that could not run are left out, so the means are not like for like." * holes
    keys = sorted(keys, key=lambda key: (not _is_numeric(table[key]), -table[key].nunique()))
    if len(keys) == 1 or (len(keys) == 2 and table[keys[1]].nunique() <= _MOST_LINES):
        draw = partial(lines, table, keys, outcomes)
        yield Chart("lines", f"The outcomes at each value of {keys[0]}.{bands}{gaps}", draw, height)
    else:
        for index, key in enumerate(keys, 1):
            means = table.groupby(key, sort=False)[outcomes].mean().reset_index()
            caption = f"The outcomes at each value of {key}, averaged over the other keys.{uneven}"
            yield Chart(f"lines-{index}", caption, partial(lines, means, [key], outcomes), height)
    for name in outcomes if len(keys) > 1 else ():
        caption = f"{PANELS[name].title} over {keys[0]} and {keys[1]}"
        caption += f", averaged over the other keys.{uneven}" if len(keys) > 2 else "."
        caption += " A hatched cell has no value." * bool(table[name].isna().any())
        yield Chart(f"map-{name}", caption, partial(heat_map, table, keys[:2], name), 4.2)


def _sample_charts(table: pd.DataFrame, keys: list[str], outcomes: list[str]) -> Iterator[Chart]:
    for index, key in enumerate(keys, 1):
        caption = f"Every point by its {key}. The line joins the means of slices of the points."
        draw = partial(_scatter, table, key, outcomes)
        yield Chart(f"points-{index}", caption, draw, 0.8 + 1.8 * len(outcomes))
    if len(keys) > 1:
        draw = partial(_profit_scatter, table, keys[:2])
        yield Chart("map-profit", f"Profit at every point, by {keys[0]} and {keys[1]}.", draw, 4.2)


def _index_charts(indices: pd.DataFrame, outcomes: list[str]) -> Iterator[Chart]:
    for name, rows in varying(indices).groupby("outcome", sort=False):
        if name in outcomes:
            caption = (
                "The share of the variance that each key explains alone (first order) and with "
                "its interactions (total), with 95% bootstrap intervals."
            )
            height = 1.9 + 0.5 * len(rows)
            yield Chart(f"sobol-{name}", caption, partial(_indices, rows, name), height)


def _is_numeric(column: pd.Series) -> bool:
    return bool(column.dtype.kind in "if" and np.isfinite(column).all())


def _positions(axes: Axes, column: pd.Series, side: str = "x") -> Any:
    """Label an axis with a key, and return the position of each of the key's values on it."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_label_text(label(str(column.name), 48))
    if _is_numeric(column):
        if column.dtype.kind == "i":
            marks.whole_ticks(axis)
        return column.to_numpy()
    positions, values = pd.factorize(column)
    _name_ticks(axis, values)
    return positions


def _names(values: Any, width: int = 24, lines: int = 2) -> list[str]:
    texts = [value_text(value) for value in values]
    rounded_alike = len(set(texts)) < len(texts)
    return labels(map(str, values) if rounded_alike else texts, width, lines)


def _name_ticks(axis: Any, values: Any) -> None:
    step = -(-len(values) // 9)
    names = _names(values[::step], 14, 3)
    crowded = axis.axis_name == "x" and sum(map(len, names)) > 36
    slant = {"rotation": 40, "ha": "right"} if crowded else {}
    axis.set_ticks(range(0, len(values), step), names, **slant)


def lines(
    table: pd.DataFrame, keys: Sequence[str], outcomes: Sequence[str], figure: Figure
) -> None:
    """Draw one panel per outcome against the first key, with a line per value of any second key."""
    numeric = _is_numeric(table[keys[0]])
    table = table.sort_values(keys[0], kind="stable") if numeric else table
    table = table.reset_index(drop=True)
    groups = [("", table)]
    if keys[1:]:
        groups = list(table.groupby(keys[1], sort=_is_numeric(table[keys[1]])))
    names = _names([value for value, _ in groups])
    for axes, name, scale in marks.panels(figure, outcomes):
        positions = pd.Series(_positions(axes, table[keys[0]]), table.index)
        for index, (_, rows) in enumerate(groups):
            x = positions[rows.index].to_numpy()
            style = {**marks.line_style(index), "label": names[index]}
            if numeric:
                marks.band(axes, x, rows, name, scale, **style)
                continue
            ends = [rows.get(f"{name}_{end}", rows[name]) for end in ("low", "high")]
            half_widths = [scale * (end - rows[name]).abs() for end in ends]
            x = x + 0.6 * ((index + 0.5) / len(groups) - 0.5)
            del style["linestyle"]
            axes.errorbar(x, scale * rows[name], half_widths, fmt="o", capsize=3, **style)
    if keys[1:]:
        marks.legend_below(figure, 4, label(keys[1], 48))


def heat_map(table: pd.DataFrame, keys: Sequence[str], name: str, figure: Figure) -> None:
    """Draw the outcome `name` over two keys, with one cell for each pair of their values."""
    axes, (title, unit, scale) = figure.subplots(), PANELS[name]
    (x, across), (y, up) = (pd.factorize(table[key], sort=_is_numeric(table[key])) for key in keys)
    cells = scale * table[name].groupby([y, x]).mean().unstack().to_numpy()
    image = axes.imshow(cells, origin="lower", aspect="auto", interpolation="nearest")
    if np.isnan(cells).any():
        axes.patch.set(hatch="xx", edgecolor="#BBBBBB")
    figure.colorbar(image, label=unit)
    _name_ticks(axes.xaxis, across)
    _name_ticks(axes.yaxis, up)
    axes.set(title=title, xlabel=label(keys[0], 40), ylabel=label(keys[1], 36))
    axes.grid(False)


def _scatter(table: pd.DataFrame, key: str, outcomes: Sequence[str], figure: Figure) -> None:
    for axes, name, scale in marks.panels(figure, outcomes):
        x, y = _positions(axes, table[key]), scale * table[name]
        axes.scatter(x, y, 9, alpha=0.6 if len(table) < 500 else 0.25, linewidths=0)
        slices = x if len(set(x)) <= 12 else pd.qcut(x, 8, labels=False, duplicates="drop")
        means = pd.DataFrame({"x": x, "y": y}).groupby(slices).mean()
        axes.plot(means["x"], means["y"], "D-", color=COLOURS[1], markersize=4)


def _profit_scatter(table: pd.DataFrame, keys: Sequence[str], figure: Figure) -> None:
    axes = figure.subplots()
    x, y = _positions(axes, table[keys[0]]), _positions(axes, table[keys[1]], "y")
    size = 60 if len(table) < 300 else 16
    dots = axes.scatter(x, y, size, table["profit"], linewidths=0)
    figure.colorbar(dots, label=PANELS["profit"].unit)
    axes.set_title("Profit")


def _indices(table: pd.DataFrame, name: str, figure: Figure) -> None:
    axes, positions = figure.subplots(), np.arange(len(table))
    for index, kind in enumerate(("first_order", "total")):
        rows = positions + 0.36 * (index - 0.5)
        axes.barh(rows, table[kind], 0.34, color=COLOURS[5 - index], label=kind.replace("_", " "))
        axes.hlines(rows, table[f"{kind}_low"], table[f"{kind}_high"], "black", linewidth=1.2)
    axes.set_yticks(positions, labels(table["key"], 20, 3))
    axes.invert_yaxis()
    axes.set(title=f"{PANELS[name].title}: Sobol indices", xlabel="share of the variance")
    marks.legend_below(figure)
