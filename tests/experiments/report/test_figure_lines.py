import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from experiments import compare
from experiments.report.labels import label, labels
from experiments.studies.sweep.figures import lines


@pytest.mark.parametrize("size", [(24, 2), (18, 2), (14, 3)])
@pytest.mark.parametrize(
    "texts",
    [
        ["x" * 80 + "1", "x" * 80 + "2"],
        ["x" * 80 + end + "y" * 80 + last for end in "12" for last in "34"],
        ["a b", "a\tb"],
    ],
)
def test_different_texts_get_different_labels_that_fit(texts, size):
    shown = labels(texts, *size)
    assert len(set(shown)) == len(texts)
    for rows in (each.split("\n") for each in shown):
        assert max(map(len, rows)) <= size[0]
        assert len(rows) <= size[1]


def test_one_long_word_is_cut_and_not_dropped():
    assert label("abcdefghij" * 3, 8, 1) == "abcdefg…"


def test_every_line_of_a_crowded_comparison_has_its_own_look_and_name():
    rules = [f"pi:target=0.0512345678:gain=0.0512345678:alpha=0.25:rate=0.{n}1" for n in range(10)]
    page = compare("adaptive", rules, cycles=1, replications=2).page()
    figure = Figure()
    next(each for each in page.sections[0].blocks if each.name == "alpha").draw(figure)
    # One cycle makes each line a point, which shows no dash.
    assert len({(line.get_color(), line.get_marker()) for line in figure.axes[0].lines}) == 11
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert [name[-9:] for name in names] == [*(rule[-9:] for rule in rules), "oracle"]


def test_a_hole_breaks_its_line_and_a_point_left_alone_is_marked():
    table = pd.DataFrame({"key": range(20), "profit": 1.0})
    table.loc[1, "profit"] = np.nan
    figure = Figure()
    lines(table, ["key"], ["profit"], figure)
    (line,) = figure.axes[0].lines
    assert np.isnan(line.get_ydata()[1])
    assert np.flatnonzero(line.get_markevery()).tolist() == [0]


def test_named_values_keep_their_places_when_a_line_lacks_one():
    table = pd.DataFrame({"name": ["a", "b", "b"], "key": [1, 1, 2], "profit": 1.0})
    figure = Figure()
    lines(table, ["name", "key"], ["profit"], figure)
    places = [bars[0].get_xdata().astype(float).round() for bars in figure.axes[0].containers]
    assert [each.tolist() for each in places] == [[0, 1], [1]]
