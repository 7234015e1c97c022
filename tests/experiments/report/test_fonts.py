"""Names in a script that the default font lacks."""

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from experiments import compare
from experiments.report import fonts
from experiments.report.style import drawn


@pytest.fixture
def system_fonts(monkeypatch):
    """The system's font files: none at first, whatever this machine has."""
    manager, paths = font_manager.fontManager, []
    monkeypatch.setattr(manager, "ttflist", [f for f in manager.ttflist if "mpl-data" in f.fname])
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    fonts._covering.cache_clear()
    yield paths
    fonts._covering.cache_clear()


def write_font(path, character):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 800))
    pen.lineTo((1000, 0))
    pen.closePath()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "peak"])
    builder.setupCharacterMap({ord(character): "peak"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "peak": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "peak": (1000, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Peaks", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def test_a_newly_installed_font_draws_what_the_default_lacks(system_fonts, tmp_path):
    def draw(figure):
        figure.subplots().set_yticks([0], ["Depot 山"])

    boxes = drawn(draw, 1)
    assert boxes.missing_glyphs == "山"
    system_fonts.append(write_font(tmp_path / "peaks.ttf", "山"))
    fonts._covering.cache_clear()
    figure = drawn(draw, 1)
    assert not figure.missing_glyphs
    assert figure.axes[0].get_yticklabels()[0].get_fontfamily() == ["DejaVu Sans", "Peaks"]
    assert figure.png() != boxes.png()


def test_the_user_is_told_when_no_font_has_a_character(system_fonts, tmp_path):
    variants = {"Zürich": {}, "부산": {"learning.alpha": 0.1}}
    result = compare("adaptive", variants=variants, cycles=2, replications=2, out=tmp_path / "out")
    told = "No installed font has the characters 부 산,"
    assert sum(told in note for note in result.notes) == 1
    assert told in (result.folder / "report.html").read_text(encoding="utf-8")
    with pytest.warns(UserWarning, match=told):
        result.plot()
