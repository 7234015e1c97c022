import json
import threading
import warnings
from collections import Counter
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.runs import run, shop
from support.scenarios import network_keys, quick, scenario_keys

from experiments import Execution, evm, load, simulate
from experiments.running.options import Settings
from experiments.running.study import study
from experiments.storage.bundle import Bundle
from experiments.studies.evm import executing, node, summary
from experiments.studies.evm.decision import weigh
from experiments.studies.evm.reconciliation import reconcile
from experiments.studies.evm.result import break_even
from experiments.studies.evm.settlement import Settlement
from sim import InputError, InvariantError, Scenario

pytestmark = pytest.mark.xdist_group("evm")


@pytest.fixture(scope="module")
def settlement():
    return Settlement(node.Node())


def test_a_node_leaves_the_warning_filters_alone(settlement):
    before = list(warnings.filters)
    node.Node()
    assert warnings.filters == before


def executed(settlement, scenario):
    """Its contracts, once it is seen that the escrow holds only what the open ones should."""
    balance = settlement.token.functions.balanceOf(settlement.escrow.address).call
    before = balance()
    tables = executing.execute(settlement, list(executing.traces(scenario, 1)), Settings())
    contracts = tables["reconciliation"]
    assert (contracts.chain_held[contracts.ended] == 0).all()
    assert (balance() - before) / 1e18 == pytest.approx(contracts.chain_held.sum())
    for name in ("paid", "refund", "cash_fine"):
        assert list(contracts[f"chain_{name}"]) == pytest.approx(
            list(contracts[f"ledger_{name}"]), abs=1e-5
        )
    return tables


@quick(8)
@given(st.one_of(scenario_keys(everything=True), network_keys()))
def test_the_chain_pays_what_the_simulator_does_under_any_clauses(settlement, keys):
    short = {"cycles": 4, "warmup": 0, "changes": [], "learning": {"alpha": 0.6}}
    ordering = {"policy": "fixed", "quantity": 47.3, "allocation": "cheapest"}
    quiet = [each for each in keys["disruptions"] if each["kind"] != "capacity"]
    executed(settlement, Scenario(**keys | short | {"ordering": ordering, "disruptions": quiet}))


def test_parts_cancellations_disputes_and_fines_above_the_payment_reconcile(settlement):
    depot = {
        "name": "A",
        "inventory": {"initial": 6},
        "ordering": {"policy": "fixed", "quantity": 7},
    }
    depot["suppliers"] = [{"name": "mill", "base_cost": 4, "lead_days": 10}]
    smart = {"shortfall": 0.1, "paperwork_days": 2, "dispute_probability": 1, "dispute_days": 3}
    fines = {"short": 2, "late_per_day": 0.2, "grace_days": 1, "cancel_after_days": 11}
    scenario = shop(
        {"suppliers.A.lead_days": 3, "learning.alpha": 1},
        cycles=6,
        contracts={"smart": smart, "fines": fines},
        sites=[depot],
    )
    tables = executed(settlement, scenario)
    assert set(tables["transactions"].step) == {
        "fund",
        "ship",
        "deliver",
        "dispute",
        "settle",
        "cancel",
    }
    # Six units come on time: 54, less twice the 6 that are missing. Four come eight days late:
    # their 36 does not cover the fines, of twice 4 and 160% of 36.
    first = tables["reconciliation"].iloc[0]
    assert (first.chain_paid, first.chain_refund, first.chain_cash_fine) == pytest.approx(
        (42, 58, 29.6)
    )


@pytest.mark.parametrize(("name", "cycles"), [("adaptive", 2), ("disrupted", 4), ("chain", 2)])
def test_the_built_in_scenarios_reconcile_with_the_run_that_simulate_gives(
    settlement, name, cycles
):
    scenario = Scenario.load(name, {"cycles": cycles, "warmup": 0, "replications": 1})
    ledger, contracts = run(scenario).ledger, executed(settlement, scenario)["reconciliation"]
    paid = ledger.amount[ledger.memo == "paid from escrow"].sum()
    assert contracts.chain_paid.sum() == pytest.approx(paid)
    assert paid > 0


def test_a_mismatch_names_the_contract_and_both_amounts():
    (traced,) = executing.traces(shop({"learning.alpha": 1}, cycles=1), 1)
    flows = {1: Counter(funded=100 * 10**18, paid=99 * 10**18)}
    with pytest.raises(InvariantError, match=r"Contract 1 .* 100\.0+ in the ledger and 99\.0+ on"):
        list(reconcile(1, traced.deals, traced.ledger, flows))


def test_gas_becomes_a_fee_and_a_decision(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        """
        cycles = 2
        replications = 2
        demand = { distribution = "constant", value = 100 }
        market = { price = 20 }
        adoption = { unit_saving = 1, full_cost = 100, exponent = 2 }
        learning = { alpha = 0.3 }
        suppliers = [{ name = "A", base_cost = 10 }]
        """
    )
    done = cli("evm", "s.toml", "--gas-price", 10, "--ether-price", 2000, "--out", "out")
    assert done.status == 0, done.err
    result = load(tmp_path / "out")
    gas = result.transactions.gas.sum() / 2
    assert result.fee == pytest.approx(gas * 10e-9 * 2000)
    assert Scenario.load(tmp_path / "out/with-fee.toml").contracts.smart.fee == result.fee
    # 100α − 100α² is at most 25, at α = 0.5, and there is one contract a cycle.
    assert result.break_even_gas_price == pytest.approx(25 / (gas * 1e-9 * 2000))
    assert "the best fixed α is 0.5" in (tmp_path / "out/report.html").read_text()
    dear = evm(tmp_path / "s.toml", gas_price=1.01 * result.break_even_gas_price, ether_price=2000)
    assert "Then α = 0 is best." in dear.finding


def decided(scenario):
    """Weigh a fee of 1, as if at 1 gwei, and return the break-even price and its sentences."""
    with study(Settings(), Execution, Bundle(), {}) as work:
        _, decision = weigh(work, scenario, 1.0)
    manifest = {"gas_price": 1.0, "fee": 1.0, **decision}
    return break_even(manifest)[0], summary._decision(manifest)


@pytest.mark.parametrize(
    "keys",
    [
        {"suppliers.A.base_cost": 7.3},
        {"suppliers.A.base_cost": 7.3e7, "market.price": 1.9e8},
        {"suppliers.A.base_cost": 7.3e7, "market.price": 7.3e7},  # no profit to measure noise by
        {"adoption.full_cost": 5},
        {"ordering.quantity": 0},
    ],
)
def test_without_a_gain_alpha_zero_is_best_even_with_free_gas(keys):
    price, text = decided(shop({"ordering.quantity": 9.7} | keys, replications=2))
    assert price == 0
    assert text.startswith("α = 0 is best even with free gas")


def test_a_tiny_gain_is_not_taken_for_rounding_error():
    # Ten units save 1e-8 each at α = 1, on one contract per cycle.
    price, text = decided(shop({"adoption.unit_saving": 1e-8}, replications=2))
    assert price == pytest.approx(1e-7, rel=1e-4)
    assert "Above 0.000000100" in text


def test_a_gain_that_pays_no_fee_survives_any_gas_price():
    free_network = {"kind": "network", "start_day": 0, "days": 1e-3, "factor": 0}
    scenario = shop({"adoption.unit_saving": 1}, cycles=1, disruptions=[free_network])
    price, text = decided(scenario)
    assert price == float("inf")
    assert "No gas price makes α = 0 best" in text


def test_a_break_even_price_whose_interval_reaches_zero_is_called_uncertain():
    row = {"break_even_fee": 2.0, "break_even_fee_low": -1.0, "break_even_fee_high": 5.0}
    manifest = {"gas_price": 1.0, "fee": 4.0, "best": {"alpha": 0}, "last_standing": row}
    assert "0.500 gwei" in summary._decision(manifest)
    assert "may be best even with free gas" in summary._decision(manifest)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--gas-price", 5], "both --gas-price and --ether-price"),
        (["--gas-price", -5, "--ether-price", 1], "above 0"),
        (["--rpc", "localhost:8545"], "http://127.0.0.1:8545"),
        (["--rule", "fixed", "--set", "learning.alpha=0"], "places no smart contract"),
        (["--cycles", 200_000], "limit of 100,000"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    done = cli("evm", *arguments)
    assert (done.status, message in done.err) == (2, True), done.err


def test_without_the_extra_the_command_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setattr(node, "find_spec", lambda name: None)
    done = cli("evm")
    assert (done.status, 'pip install ".[evm]"' in done.err) == (2, True)


def test_a_node_whose_clock_cannot_be_moved_is_sent_no_transaction():
    asked = []

    class PublicNode(BaseHTTPRequestHandler):
        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            asked.append(request["method"])
            answer = {"error": {"code": -32601, "message": "no such method"}}
            if request["method"] == "eth_getBlockByNumber":
                answer = {"result": {"timestamp": "0x1"}}
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"jsonrpc": "2.0", "id": request["id"], **answer}).encode())

    with HTTPServer(("127.0.0.1", 0), PublicNode) as server:
        url = f"http://127.0.0.1:{server.server_port}/token"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            with pytest.raises(InputError, match="will not let its clock be moved"):
                evm(cycles=1, rpc=url)
        finally:
            server.shutdown()
    assert asked == ["eth_getBlockByNumber", "evm_setNextBlockTimestamp"]
    with pytest.raises(InputError, match="No Ethereum node answers") as refusal:
        evm(cycles=1, rpc=url)
    assert "token" not in str(refusal.value)


def test_a_parameter_that_another_rule_does_not_inherit_gets_a_note():
    scenario = Scenario.load("adaptive", {"learning.rule": "pi", "learning.rate": 0.123})
    result = evm(scenario, rule="proportional", cycles=1, replications=1)
    usual = simulate(scenario, rule="proportional", cycles=1, replications=1)
    expected = [note for note in usual.notes if "0.123" in note]
    assert len(expected) == 1
    assert [note for note in result.notes if note.code == expected[0].code] == expected
