"""An Ethereum virtual machine whose clock we can move: in this process, or a development node."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import resources
from importlib.util import find_spec
from typing import Any
from urllib.parse import urlsplit

from sim.errors import InputError, WorkersError

DAY = 86_400  # seconds
_GAS = 3_000_000  # the most for one transaction; a limit spares estimating each
_PATIENCE = 30  # seconds, for a node to answer or to mine


def require_extra() -> None:
    if not all(map(find_spec, ("vyper", "web3", "eth_tester", "eth"))):
        raise InputError('evm needs Vyper, web3 and eth-tester. Install them: pip install ".[evm]"')


@cache
def _compiled(name: str) -> dict[str, Any]:
    import vyper

    source = (resources.files(__package__) / f"{name}.vy").read_text(encoding="utf-8")
    found: dict[str, Any] = vyper.compile_code(source, output_formats=["abi", "bytecode"])
    return found


class Node:
    """Each transaction has a block of its own, and comes from an account that the node unlocks."""

    def __init__(self, rpc: str | None = None) -> None:
        from web3 import EthereumTesterProvider, HTTPProvider, Web3

        self._local = rpc is None
        if rpc is None:
            with warnings.catch_warnings():  # eth-tester turns on every warning, for good
                self.web3 = Web3(EthereumTesterProvider(), middleware=[])
        else:
            _check_url(rpc)
            provider = HTTPProvider(rpc, {"timeout": _PATIENCE}, exception_retry_configuration=None)
            self.web3 = Web3(provider, middleware=[])
        self.client = "eth-tester"
        with self._answering(InputError, "Check --rpc, and that the node runs."):
            latest = self.web3.eth.get_block("latest")
            #: Seconds since 1970, of the last block. It is kept well ahead of the wall clock,
            #: which a node's blocks would otherwise catch up with.
            self.now: int = max(latest["timestamp"], int(time.time())) + 30 * DAY
            self._require_clock()
            self.accounts: list[str] = list(self.web3.eth.accounts)
            self._gas_price = 2 * latest.get("baseFeePerGas", 0) + 10**9
        if len(self.accounts) < 2:
            raise InputError(
                "The node has fewer than two unlocked accounts, and procuresim takes no private "
                "key. Start a development node with its own accounts, such as anvil."
            )

    def _require_clock(self) -> None:
        """Find out, before any transaction is sent, that this is a development node."""
        if self._local:
            self.web3.provider.ethereum_tester.time_travel(self.now + 1)
            return
        ask = self.web3.provider.make_request
        moved = "error" not in ask("evm_setNextBlockTimestamp", [self.now])
        if moved:
            moved = "error" not in ask("evm_mine", [])
        if not moved or self.web3.eth.get_block("latest")["timestamp"] != self.now:
            raise InputError(
                "The node at --rpc will not let its clock be moved (evm_setNextBlockTimestamp), so "
                "nothing was sent to it. Use a development node, such as anvil, or leave out --rpc."
            )
        self.client = str(ask("web3_clientVersion", []).get("result", "a development node"))[:80]

    @contextmanager
    def _answering(self, failure: type[Exception], advice: str) -> Iterator[None]:
        from web3.exceptions import Web3Exception

        try:
            yield
        except (OSError, ValueError, LookupError, TypeError, Web3Exception) as error:
            if self._local or isinstance(error, InputError):
                raise
            # Its name alone, since the message may repeat an access token in the URL.
            cause = type(error).__name__
            raise failure(f"No Ethereum node answers as one should ({cause}). {advice}") from None

    def deploy(self, name: str, *arguments: Any) -> tuple[Any, int]:
        """One of the contracts beside this file, and the gas that it took."""
        built = _compiled(name)
        code = self.web3.eth.contract(abi=built["abi"], bytecode=built["bytecode"])
        data = code.constructor(*arguments).data_in_transaction
        receipt = self._send({"from": self.accounts[0], "data": data}, self.now + 1)
        return self.web3.eth.contract(receipt["contractAddress"], abi=built["abi"]), receipt[
            "gasUsed"
        ]

    def transact(
        self, sender: str, contract: Any, function: str, *arguments: Any, at: int | None = None
    ) -> dict[str, Any]:
        """The receipt of a call at that second, or at the next. It may have reverted."""
        data = contract.encode_abi(function, arguments)
        call = {"from": sender, "to": contract.address, "data": data}
        return self._send(call, self.now + 1 if at is None else at)

    def _send(self, call: dict[str, str], at: int) -> dict[str, Any]:
        web3 = self.web3
        with self._answering(WorkersError, "See that it still runs, and start again."):
            if not self._local:
                web3.provider.make_request("evm_setNextBlockTimestamp", [at])
            elif at > self.now + 1:
                web3.provider.ethereum_tester.time_travel(at)
            sent = web3.eth.send_transaction(call | {"gas": _GAS, "gasPrice": self._gas_price})
            receipt: dict[str, Any] = web3.eth.wait_for_transaction_receipt(sent, _PATIENCE, 0.005)
            self.now = at
            if not self._local and web3.eth.get_block(receipt["blockNumber"])["timestamp"] != at:
                raise InputError(
                    "The node mined a transaction at another time than it was told to. Let it mine "
                    "each one as it comes, and let nothing else use it meanwhile."
                )
        return receipt


def _check_url(rpc: str) -> None:
    try:
        parts = urlsplit(rpc)
        valid = parts.scheme in ("http", "https") and parts.hostname
    except (ValueError, AttributeError):
        valid = False
    if not valid:
        raise InputError("rpc is not a node's URL. Write it as http://127.0.0.1:8545.")
