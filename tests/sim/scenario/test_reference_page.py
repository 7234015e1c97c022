"""docs/scenario.md leaves no key out."""

import re
from pathlib import Path

import pytest

from sim import Scenario
from sim.distributions import FAMILIES
from sim.history.options import ReadOptions
from sim.scenario import choices, tables
from sim.scenario.files import built_in_names

PAGE = (Path(__file__).resolve().parents[3] / "docs" / "scenario.md").read_text(encoding="utf-8")
SECTIONS = {part.partition("\n")[0].strip("` "): part for part in re.split("\n#{2,3} ", PAGE)}
POLICY_KEYS = [key for policy in choices.POLICIES.values() for key in policy.model_fields]


def rows(section):
    """Each name in the first cell of a table's row, with the row's other cells."""
    lines = [line.split("|")[1:-1] for line in SECTIONS[section].splitlines() if line[:2] == "| "]
    return {name: rest for first, *rest in lines for name in re.findall("`(.+?)`", first)}


TABLES = [
    ("Top level", Scenario),
    ("[market]", tables.Market),
    ("[adoption]", tables.Adoption),
    ("[learning]", choices.Learning),
    ("[ordering]", choices.Ordering),
    ("[inventory]", tables.Inventory),
    ("[contracts.smart]` and `[contracts.conventional]", tables.Terms),
    ("[contracts.fines]", tables.Fines),
    ("[[suppliers]]", tables.Supplier),
    ("[[disruptions]]", tables.Disruption),
    ("[[changes]]", tables.Change),
]


@pytest.mark.parametrize(("section", "table"), TABLES, ids=[name for name, _ in TABLES])
def test_every_key_has_a_row_with_its_default(section, table):
    listed = rows(section) | (rows("[demand]") if table is Scenario else {})
    for key, field in table.model_fields.items():
        if table is Scenario and any(re.match(rf"\[+{key}\b", name) for name in SECTIONS):
            continue
        default, shown = field.default, listed[key][0].strip('` "')
        if field.is_required():
            assert shown == "required"
        elif isinstance(default, bool | str):
            assert shown.startswith(str(default).lower())
        elif isinstance(default, int | float):
            assert float(shown) == default


def test_every_choice_and_its_parameters_are_named():
    assert set(rows("Built-in scenarios")) == set(built_in_names())
    assert set(POLICY_KEYS) <= set(rows("[ordering]"))
    families = rows("Distributions")
    for name, family in FAMILIES.items():
        own = family.model_fields.keys() - ReadOptions.model_fields.keys()
        assert own <= set(re.findall("`(.+?)`", families[name][0]))
    for name in (*choices.RULES, *choices.POLICIES, *choices.ALLOCATIONS):
        assert f"`{name}`" in PAGE
    for name in (*tables.Readiness.model_fields, *ReadOptions.model_fields):
        assert f"`{name}`" in PAGE
