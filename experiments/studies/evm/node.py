"""An Ethereum virtual machine whose clock we can move: in this process, or a development node."""

import re
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import resources
from importlib.util import find_spec
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from sim.errors import InputError, WorkersError

DAY = 86_400  # seconds
_GAS = 3_000_000  # the most for one transaction; a limit spares estimating each
_PATIENCE = 30  # seconds, for a node to answer or to mine
# Vyper's default target needs the MCOPY and PUSH0 instructions, which older nodes lack. This is
# the oldest fork that it can compile for.
_FORK = "london"
_LONGEST_MESSAGE = 300  # characters of a node's message that are shown


def require_extra() -> None:
    """Raise `InputError` unless the packages of the extra `evm` are installed."""
    if not all(map(find_spec, ("vyper", "web3", "eth_tester", "eth"))):
        raise InputError('evm needs Vyper, web3 and eth-tester. Install them: pip install ".[evm]"')


@cache
def _compiled(name: str) -> dict[str, Any]:
    import vyper
    from vyper.compiler.settings import Settings

    source = (resources.files(__package__) / f"{name}.vy").read_text(encoding="utf-8")
    compiled: dict[str, Any] = vyper.compile_code(
        source, output_formats=["abi", "bytecode"], settings=Settings(evm_version=_FORK)
    )
    return compiled


class Node:
    """A connection to the development node at the URL `rpc`, or to one in this process.

    Each transaction has a block of its own, and comes from an account that the node unlocks.
    """

    def __init__(self, rpc: str | None = None) -> None:
        from web3 import EthereumTesterProvider, HTTPProvider, Web3

        self._local, self._url = rpc is None, rpc or ""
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
        error = ask("evm_setNextBlockTimestamp", [self.now]).get("error")
        error = error or ask("evm_mine", []).get("error")
        if error or self.web3.eth.get_block("latest")["timestamp"] != self.now:
            reason = f" It said: {self._quoted(error)}." if error else ""
            raise InputError(
                "The node at --rpc will not let its clock be moved (evm_setNextBlockTimestamp), so "
                f"nothing was sent to it.{reason} Use a development node, such as anvil, or leave "
                "out --rpc."
            )
        self.client = str(ask("web3_clientVersion", []).get("result", "a development node"))[:80]

    @contextmanager
    def _answering(
        self,
        failure: type[Exception] = WorkersError,
        advice: str = "See that it still runs, and start again.",
    ) -> Iterator[None]:
        """Raise `failure` if a request to the user's node fails. `advice` is for a silent node."""
        from web3.exceptions import Web3Exception

        try:
            yield
        except (OSError, ValueError, LookupError, TypeError, Web3Exception) as error:
            if self._local or isinstance(error, InputError):
                raise
            raise failure(self._explained(error, advice)) from None

    def _explained(self, error: Exception, advice: str) -> str:
        """Say why a request failed, in the node's own words if it answered."""
        from web3.exceptions import ContractLogicError, TimeExhausted, Web3RPCError

        if isinstance(error, TimeExhausted):
            return (
                f"The node took a transaction but did not mine it within {_PATIENCE} seconds. Let "
                "it mine each one as it comes."
            )
        if isinstance(error, Web3RPCError | ContractLogicError):
            answer = getattr(error, "rpc_response", None) or {}
            return self._refusal(answer.get("error") or error.message)
        if (response := getattr(error, "response", None)) is not None:
            try:
                reason = response.json()["error"]
            except (ValueError, LookupError, TypeError):
                reason = response.text or response.reason
            return f"{self._refusal(reason)} Its HTTP status was {response.status_code}."
        # Only the error's name is shown, since its text may repeat an access token in the URL.
        return f"No Ethereum node answers as one should ({type(error).__name__}). {advice}"

    def _refusal(self, error: Any) -> str:
        quoted = self._quoted(error)
        message = f"The node refused a request, and said: {quoted}."
        if re.search("funds|balance", quoted, re.IGNORECASE):
            message += " Give its unlocked accounts more ether, to pay for gas."
        elif re.search("opcode|NotActivated", quoted, re.IGNORECASE):
            message += f" The contracts need the {_FORK.title()} fork or a later one."
        return message

    def _quoted(self, error: Any) -> str:
        """Quote a JSON-RPC error on one line, without the parts of the URL that may be secret."""
        text = str(error.get("message", error) if isinstance(error, dict) else error)
        url = urlsplit(self._url)
        secrets = [url.username, url.password, url.query, *url.path.split("/")]
        secrets += [value for _, value in parse_qsl(url.query)]
        for secret in filter(None, secrets):
            for spelling in (secret, unquote(secret)):
                text = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", "…", text)
        text = "".join(letter if letter.isprintable() else " " for letter in text)
        return '"' + " ".join(text.split())[:_LONGEST_MESSAGE] + '"'

    def deploy(self, name: str, *arguments: Any) -> tuple[Any, int]:
        """Deploy `name`.vy with these constructor arguments, and return it and the gas used."""
        built = _compiled(name)
        code = self.web3.eth.contract(abi=built["abi"], bytecode=built["bytecode"])
        data = code.constructor(*arguments).data_in_transaction
        receipt = self._send({"from": self.accounts[0], "data": data}, self.now + 1)
        self._require_success(receipt, f"deploy the {name} contract")
        contract = self.web3.eth.contract(receipt["contractAddress"], abi=built["abi"])
        return contract, receipt["gasUsed"]

    def prepare(self, sender: str, contract: Any, function: str, *arguments: Any) -> None:
        """Send a call that sets up an account, and that succeeds on any suitable node."""
        receipt = self.transact(sender, contract, function, *arguments)
        self._require_success(receipt, f"run `{function}`")

    def _require_success(self, receipt: dict[str, Any], action: str) -> None:
        if not receipt.get("status"):
            raise InputError(
                f"The node could not {action}. The contracts need the {_FORK.title()} fork or a "
                "later one. Start the node with such a fork, or leave out --rpc."
            )

    def balance(self, token: Any, account: str) -> int:
        """Return how much of the token an account holds, in the token's smallest units."""
        with self._answering():
            return int(token.functions.balanceOf(account).call())

    def transact(
        self, sender: str, contract: Any, function: str, *arguments: Any, second: int | None = None
    ) -> dict[str, Any]:
        """Call a contract's function from the account `sender`, and return the receipt.

        The block's time is `second`, in seconds since 1970, or by default one second after the last
        block. The receipt's `status` is 0 if the call reverted.
        """
        data = contract.encode_abi(function, arguments)
        call = {"from": sender, "to": contract.address, "data": data}
        return self._send(call, self.now + 1 if second is None else second)

    def _send(self, call: dict[str, str], second: int) -> dict[str, Any]:
        web3 = self.web3
        with self._answering():
            if not self._local:
                answer = web3.provider.make_request("evm_setNextBlockTimestamp", [second])
                if answer.get("error"):
                    raise InputError(
                        f"{self._refusal(answer['error'])} Let nothing else use the node meanwhile."
                    )
            elif second > self.now + 1:
                web3.provider.ethereum_tester.time_travel(second)
            sent = web3.eth.send_transaction(call | {"gas": _GAS, "gasPrice": self._gas_price})
            receipt: dict[str, Any] = web3.eth.wait_for_transaction_receipt(sent, _PATIENCE, 0.005)
            self.now = second
            if (
                not self._local
                and web3.eth.get_block(receipt["blockNumber"])["timestamp"] != second
            ):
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
