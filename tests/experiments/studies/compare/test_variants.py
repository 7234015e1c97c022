import html
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats
from support.runs import shop

from experiments import compare, load, simulate
from sim import InputError, Scenario

QUICK = ("--cycles", 4, "--replications", 3, "--no-report", "--out", "out")
SHOP = shop(
    {"demand": {"distribution": "poisson", "mean": 10}, "inventory.carry_over": True},
    ordering={"policy": "base-stock", "level": 14},
    replications=12,
    cycles=6,
)


def never(*_):
    pytest.fail("it ran")


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_variants_that_differ_by_a_constant_give_it_with_an_interval_of_no_width(engine):
    # The newsvendor orders from C in every cycle, and pays the order cost once.
    variants = {"as is": {}, "dearer": {"suppliers.C.order_cost": 37.5}}
    result = compare("adaptive", variants=variants, replications=20, engine=engine)
    row = result.table.iloc[1]
    assert row["difference"] == pytest.approx(-37.5, abs=1e-9)
    assert row["difference_low"] == row["difference"] == row["difference_high"]
    assert row["profit_high"] - row["profit_low"] > 100
    assert result.verdict.startswith("as is wins. It earns 37.50 per cycle more than dearer")


def test_the_interval_is_the_paired_one_of_separate_runs_each_under_its_own_rule():
    other = SHOP.replace({"ordering.level": 11, "learning.rule": "pi", "market.price": 21})
    result = compare(variants={"mine": SHOP, "other": other})
    rows = (simulate(each).cycles for each in (other, SHOP))
    scores = [each.groupby("replication")["accrued_profit"].mean() for each in rows]
    row = result.table.iloc[1]
    expected = stats.ttest_rel(*scores).confidence_interval()
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(expected)
    assert list(result.table["rule"]) == ["fixed", "pi"]
    assert result.table["regret"].isna().all()
    assert result.scenario == SHOP
    changed = result.variants.set_index("key")
    assert list(changed.loc["ordering.level"]) == ["other", "14", "11"]


def test_named_rules_run_on_every_variant():
    # A smart share of 1 costs `full_cost` a cycle, and changes nothing else.
    variants = {cost: {"adoption.full_cost": cost} for cost in (5, 8)}
    result = compare(SHOP, ["fixed", "fixed:alpha=1"], variants=variants)
    assert list(result.table["variant"]) == ["5", "5", "8", "8"]
    assert list(result.table["difference"]) == pytest.approx([0, -5, 0, -8], abs=1e-9)
    last = result.pairs.iloc[-1][["variant", "rule", "other_variant", "other"]]
    assert list(last) == ["8", "fixed:alpha=1", "8", "fixed"]
    assert "5 with fixed and 8 with fixed cannot be told apart" in result.verdict


def test_precision_waits_for_a_rare_disruption_that_only_one_variant_has():
    start = {"distribution": "uniform", "low": 0, "high": 6000}
    storm = {"kind": "demand", "factor": 0, "start_day": start, "days": 10}
    variants = {"calm": {}, "stormy": {"disruptions": [storm]}}
    result = compare(SHOP, variants=variants, precision=50, engine="batch")
    assert result.manifest["replications"] > 2000  # 30 must meet it, and 1% do


def test_a_variant_takes_the_baselines_seed_and_replications():
    result = compare(variants={"a": SHOP, "b": SHOP.replace(seed=9, replications=50)})
    assert "they earn the same in every replication" in result.verdict
    assert result.notes[0].startswith("b ran with the baseline's seed = 1 and replications = 12")


@pytest.mark.parametrize(("lead", "noted"), [({"distribution": "poisson", "mean": 3}, 1), (3, 0)])
def test_a_renamed_supplier_is_noted_if_it_has_random_draws(lead, noted):
    variants = {"a": {}, "b": {"suppliers.A.name": "Z"}}
    notes = compare(SHOP.replace({"suppliers.A.lead_days": lead}), variants=variants).notes
    assert sum("'Z' where the baseline has 'A'" in note for note in notes) == noted


@pytest.mark.parametrize(
    ("other", "more", "words"),
    [
        ({"cycles": 7}, {}, "cycles is 6 in 'a' and 7 in 'b'"),
        ({"warmup": 1}, {}, "different horizons"),
        (SHOP.replace(cycle_days=5), {}, "review_cycles"),
        ({"seed": 2}, {}, "seed cannot be varied"),
        ({"learning": {"rule": "pi"}}, {"rules": ["fixed"]}, "beside --rules"),
        ({"ordering.levle": 3}, {}, "variant 'b'.*Did you mean 'level'"),
        ({"ordering.level": None}, {}, "variant 'b'.*holding_cost"),
        (3, {}, "Give a Scenario"),
        ({}, {"regret": True}, "no regret"),
    ],
)
def test_bad_variants_are_refused_before_anything_runs(other, more, words):
    with pytest.raises(InputError, match=words):
        compare(SHOP, variants={"a": {}, "b": other}, progress=never, **more)


def test_a_policys_key_goes_only_to_the_policies_that_have_it(cli):
    policies = "--vary", "ordering.policy=newsvendor,base-stock,s-S"
    keys = "--vary", "ordering.level=50:60:2", "--set", "ordering.reorder_point=20"
    done = cli("compare", *policies, *keys, "--set", "ordering.review_cycles=2", *QUICK)
    assert max(map(len, done.out.splitlines())) <= 80
    assert list(load("out").table["variant"]) == [
        "ordering.policy=newsvendor",
        *(
            f"ordering.policy={p} ordering.level={s}"
            for p in ("base-stock", "s-S")
            for s in (50, 60)
        ),
    ]
    last = Scenario.load("out/ordering_policy_s-S_ordering_level_60.toml").ordering
    assert (last.parameters, last.review_period) == ({"level": 60, "reorder_point": 20}, 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--vary demand.sigma=4", "two or more variants"),
        ("--vary demand.sigma=4:8", "LOW:HIGH:COUNT"),
        ("--vary demand.mu=40:60:21 --vary demand.sigma=1:9:20", "past the limit"),
        ("--vary cycles=4,8", "different horizons"),
        ("--against disrupted", "different horizons"),
        ("--against adaptive", "named twice"),
        ("calm costly --vary demand.sigma=4,8", "--against"),
        ("--vary demand.sigma=4,8 --label a", "there are 2"),
        ("--vary learning.rate=0.1,0.2 --rules pi", "beside --rules"),
        ("--vary ordering.policy=newsvendor,s-S", "level is missing"),
        ("--vary ordering.policy=newsvendor,base-stock --set ordering.quantity=5", "quantity"),
        ("--vary demand.sigma=4,8 --column units", "Add --demand"),
    ],
)
def test_bad_flags_exit_2(cli, arguments, words):
    done = cli("compare", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert words in done.err
    assert not Path("results").exists()


def test_the_folder_reproduces_itself_without_the_files_that_were_named(cli, monkeypatch):
    Path("sales.csv").write_text("units\n" + "".join(f"{40 + at % 7}\n" for at in range(10)))
    Path("mine.py").write_text("def up(seen):\n    return seen.alpha + 0.1\n")
    Path("<b>.toml").write_text('base = "adaptive"\nseed = 5\n[learning]\nrule = "mine.py:up"\n')
    variants = "--against", "<b>.toml", "--vary", "market.price=200,210"
    cli("compare", *variants, "--demand", "sales.csv", "--replications", 3, "--out", "out")
    for name in ("sales.csv", "mine.py", "<b>.toml"):
        Path(name).unlink()
    monkeypatch.chdir("out")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt; market.price=210" in page
    assert "<b>" not in page
    command = shlex.split(html.unescape(re.search(r"<pre>procuresim (.*)</pre>", page)[1]))
    assert cli(*command, "--out", "again", "--no-report").status == 0
    first, again = (load(each).table.drop(columns="scenario") for each in (".", "again"))
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert list(first["rule"]) == ["proportional", "proportional", "up", "up"]
    assert load(".").by_cycle["cycle"].max() == 8  # two of the ten values are for training


def test_a_sweep_replays_a_history(cli):
    Path("sales.csv").write_text("a,b\n" + "1,30\n" * 10)
    history = "--demand", "sales.csv", "--column", "b"
    cli("sweep", "baseline", *history, "--vary", "market.price=200,210", *QUICK)
    assert list(load("out").table["revenue"]) == pytest.approx([30 * 200, 30 * 210])
