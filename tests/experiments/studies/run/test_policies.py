import json
import math
from pathlib import Path

import pytest
from support.scenarios import batching_shop

from experiments import load, simulate


def test_auto_reports_the_batches_that_it_orders_and_an_older_folder_still_opens(cli):
    run = simulate(batching_shop(), out="out", report=False)
    row = load("out").policies.iloc[0]
    assert (row.site, row.policy, row.supplier, row.chosen_by) == ("retailer", "s-S", "A", "auto")
    assert row.level - row.reorder_point == pytest.approx(math.sqrt(2 * 80 * 10 / 0.25), rel=0.25)
    assert set(run.cycles.level) == {row.level}
    assert "auto chose s-S: reorder point" in run._repr_html_()
    assert Path("out/policies.csv").read_text().startswith("site,item,policy,reorder_point,level,")

    manifest = json.loads(Path("out/manifest.json").read_text())
    del manifest["tables"]["policies"]
    Path("out/manifest.json").write_text(json.dumps(manifest))
    assert load("out").policies is None
    assert "auto chose" not in load("out")._repr_html_()


def test_a_level_that_follows_the_season_is_given_with_its_mean_and_range():
    keys = {"demand.season": [0.5, 1.5], "ordering": {"policy": "base-stock", "cover": 3}}
    row = simulate(batching_shop().replace(keys)).policies.iloc[0]
    assert (row.level_min, row.level, row.level_max, row.follows) == (15, 30, 45, "the season")


def test_a_change_of_the_policy_gets_a_row():
    changes = [{"cycle": 30, "set": {"ordering.level": 50}}]
    scenario = batching_shop().replace({"ordering.level": 40}, changes=changes)
    table = simulate(scenario).policies
    assert table[["from_cycle", "level"]].to_numpy().tolist() == [[1, 40], [30, 50]]
