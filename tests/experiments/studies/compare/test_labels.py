"""A variant has one label and one colour everywhere."""

from itertools import permutations

from matplotlib.colors import to_hex

from experiments import compare
from experiments.cli import terminal
from experiments.report.grid import Grid
from experiments.report.labels import labels
from experiments.studies.compare.variants import grid


def unfolded(texts):
    return [text.get_text().replace("\n", " ") for text in texts]


def test_every_figure_shows_the_whole_label_in_the_same_colour():
    vary = {"inventory.holding_cost": "0.9,0.1", "ordering.level": "120,160", "market.price": "90"}
    variants = grid(vary, {})
    result = compare("disrupted", variants=variants, replications=2, cycles=30)
    assert result.table["rank"].iloc[0] > 1  # so that the figures list them in different orders
    lines = result.plot("service")
    assert unfolded(lines.legends[0].get_texts()) == list(variants)
    colours = dict(zip(variants, (line.get_color() for line in lines.axes[0].lines), strict=True))
    assert len(set(colours.values())) == 4

    ranked = result.table.sort_values("rank")["variant"].tolist()
    forest = result.plot("differences").axes[0]
    assert unfolded(forest.get_yticklabels()) == ranked
    assert [bar[0].get_color() for bar in forest.containers] == [colours[name] for name in ranked]

    ranked.remove(next(iter(variants)))
    terms = result.plot("terms").axes[0]
    assert unfolded(terms.get_yticklabels()) == ranked
    diamonds = [to_hex(colour) for colour in terms.collections[0].get_facecolors()]
    assert diamonds == [to_hex(colours[name]) for name in ranked]


def test_a_cut_label_keeps_what_differs_and_does_not_depend_on_the_order():
    names = [f"Northern Regional Distribution Centre {a} Dock {b}" for a, b in ("A1", "A2", "B1")]
    shown = dict(zip(names, labels(names, 16), strict=True))
    assert [text[-1] for text in shown.values()] == ["1", "2", "1"]
    assert len(set(shown.values())) == 3
    for order in permutations(names):
        assert labels(order, 16) == [shown[name] for name in order]


def test_the_terminal_never_folds_inside_a_value(capsys, monkeypatch):
    name = "sites.plant.ordering.level=3500 sites.store.ordering.level=7250"
    for columns in range(36, 90):
        monkeypatch.setenv("COLUMNS", str(columns))
        terminal.table(Grid(("Variant", "Site", "Profit"), [(name, "store", "1,234.56")], left=2))
        printed = capsys.readouterr().out
        assert "3500" in printed
        assert "7250" in printed
