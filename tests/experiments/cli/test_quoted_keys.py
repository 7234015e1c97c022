"""Keys that hold an awkward name."""

import json

import pytest
import tomli_w

from experiments import optimize, sweep
from experiments.cli.flags import Reading, overrides, pairs
from sim import Scenario
from sim.errors import InputError
from sim.scenario.overrides import key_prefix


def chain(name):
    return {
        "cycles": 6,
        "replications": 2,
        "demand": {"distribution": "poisson", "mean": 5},
        "market": {"price": 9},
        "inventory": {"carry_over": True, "holding_cost": 0.1},
        "ordering": {"level": 8},
        "suppliers": [{"name": name, "base_cost": 4}],
        "sites": [
            {
                "name": name,
                "ordering": {"policy": "base-stock", "level": 3},
                "suppliers": [{"name": "a=b", "base_cost": 2}],
            }
        ],
    }


@pytest.mark.parametrize("name", ["=A1+1", "x=y", "大阪", "St. Ives=2", 'the "big" one', "'s-Hage"])
def test_a_quoted_name_and_a_printed_key_both_reach_the_site(name):
    scenario = Scenario(**chain(name))
    for prefix in (f"sites.{json.dumps(name)}.", key_prefix(name)):
        keys = overrides([f"{prefix}ordering.level=17", f"{prefix}suppliers.'a=b'.base_cost=1"])
        (site,) = scenario.replace(keys).sites
        assert (site.ordering.parameters["level"], site.suppliers[0].base_cost) == (17, 1)


def test_an_equals_sign_in_a_value_or_at_the_start_of_a_name_needs_no_quotes():
    assert overrides(['site="a=b"', "sites.=A1.ordering.level=2"]) == {
        "site": "a=b",
        'sites."=A1".ordering.level': 2,
    }
    assert Reading(where=["No.=5", '"a=b"=c']).keys == {"where": {"No.": "5", "a=b": "c"}}


def test_two_spellings_are_one_key():
    with pytest.raises(InputError, match="twice"):
        pairs("--vary", ['sites."hub".ordering.level=1', "sites.hub.ordering.level=2"], "Drop one.")


def test_a_name_cut_at_its_equals_sign_gets_a_hint():
    with pytest.raises(InputError, match="needs its quotes"):
        Scenario(**chain("x=y")).replace(overrides(["sites.x=y.ordering.level=2"]))


@pytest.mark.parametrize("study", [optimize, sweep])
@pytest.mark.parametrize("key", ["sites.x=y.ordering.level", 'sites."x=y".ordering.level'])
def test_the_command_that_reproduces_a_study_quotes_its_keys(study, key, tmp_path):
    (tmp_path / "chain.toml").write_text(tomli_w.dumps(chain("x=y")))
    result = study(tmp_path / "chain.toml", {key: "2:4"}, out=tmp_path / "out", report=False)
    arguments = result.manifest["arguments"]
    varied = pairs("--vary", [arguments[arguments.index("--vary") + 1]])
    assert varied == {'sites."x=y".ordering.level': "2:4"}
