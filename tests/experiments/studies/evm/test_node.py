"""`evm --rpc`, against a development node that the test serves on the loopback address."""

import json
import threading
import warnings
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from eth.vm.forks import LondonVM, ShanghaiVM
from eth_tester import EthereumTester, PyEVMBackend
from support.runs import shop
from web3 import EthereumTesterProvider, Web3

from experiments import evm
from sim import InputError, WorkersError

pytestmark = pytest.mark.xdist_group("evm")
ONE_CONTRACT = shop({"learning.alpha": 1}, cycles=1)
SECRET = "k3y-0f-mine"


@contextmanager
def development_node(vm=ShanghaiVM, replies=None):
    """Serve eth-tester over HTTP. `replies` gives some methods a fixed status and body."""
    with warnings.catch_warnings():
        tester = EthereumTester(PyEVMBackend(vm_configuration=((0, vm),)))
        web3 = Web3(EthereumTesterProvider(tester), middleware=[])

    def result(method, parameters):
        if method == "evm_setNextBlockTimestamp":
            chain = tester.backend.chain
            chain.header = chain.header.copy(timestamp=parameters[0])
            return True
        if method in ("eth_sendTransaction", "eth_call"):
            quantities = {key: parameters[0].get(key) for key in ("gas", "gasPrice")}
            parameters[0] |= {key: int(text, 16) for key, text in quantities.items() if text}
        return json.loads(Web3.to_json(web3.manager.request_blocking(method, parameters)))

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            method = request["method"]
            if method in (replies or {}):
                status, body = replies[method]
            else:
                status, body = 200, {"result": result(method, request["params"])}
            if isinstance(body, dict):
                body = json.dumps({"jsonrpc": "2.0", "id": request["id"], **body})
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{SECRET}"
        finally:
            server.shutdown()


def refusal(message, status=200):
    return status, {"error": {"code": -32000, "message": message}}


@pytest.mark.parametrize("vm", [LondonVM, ShanghaiVM])
def test_a_node_of_an_older_fork_settles_a_contract(vm):
    with development_node(vm) as url:
        result = evm(ONE_CONTRACT, rpc=url)
    assert result.reconciliation.chain_paid.tolist() == [100]  # ten units at 10


@pytest.mark.parametrize(
    ("method", "reply", "expected"),
    [
        ("eth_sendTransaction", refusal("Insufficient funds"), '"Insufficient funds".*more ether'),
        ("eth_sendTransaction", refusal("exceeds block gas limit", 400), "block gas limit.*400"),
        ("eth_sendTransaction", refusal("invalid opcode: SHR"), "SHR.*London fork"),
        ("eth_call", refusal("state is pruned"), "state is pruned"),
        ("eth_accounts", refusal("accounts are\ndisabled"), "accounts are disabled"),
        ("eth_getBlockByNumber", (401, f"/{SECRET} has expired"), "has expired.*401"),
        ("evm_mine", refusal("mining is paused"), "clock be moved.*mining is paused"),
    ],
)
def test_the_nodes_own_message_is_passed_on(method, reply, expected):
    with (
        development_node(replies={method: reply}) as url,
        pytest.raises((InputError, WorkersError), match=expected) as error,
    ):
        evm(ONE_CONTRACT, rpc=url)
    assert SECRET not in str(error.value)
    assert "No Ethereum node answers" not in str(error.value)


def test_a_node_that_cannot_run_the_contracts_is_told_which_fork_they_need(monkeypatch):
    # Forks before Constantinople lack the instruction SHR, whose code is 0x1C.
    monkeypatch.delitem(LondonVM.get_state_class().computation_class.opcodes, 0x1C)
    with (
        development_node(LondonVM) as url,
        pytest.raises(InputError, match="need the London fork"),
    ):
        evm(ONE_CONTRACT, rpc=url)
