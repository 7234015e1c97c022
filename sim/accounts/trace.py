"""The event log and journal of traced replications, kept as typed columns."""

import io
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import simpy
from numpy.typing import NDArray

from sim.accounts.ledger import ACCOUNTS, Journal
from sim.numeric import Real

# Each column's type in pandas. "Int64" may be empty, and "int64" may not.
_STAMP = {"replication": "int64", "cycle": "int64", "day": "float64", "contract": "Int64"}
EVENT_COLUMNS = {
    **_STAMP,
    **dict.fromkeys(("kind", "supplier", "event"), "string"),
    **dict.fromkeys(("units", "missing", "amount", "fine", "refund"), "float64"),
    "disruption": "string",
    "factor": "float64",
}
LEDGER_COLUMNS = {
    **_STAMP,
    **dict.fromkeys(("debit", "credit"), "string"),
    "amount": "float64",
    "memo": "string",
}
_PAGE_ROWS = 16_384

# A compressed Arrow stream, viewed as 8-byte integers so that workers return it like any array.
Packed: TypeAlias = NDArray[np.int64]


def logs_of(with_sites: bool, with_items: bool = False) -> dict[str, dict[str, str]]:
    """Return the column types of the event log and of the journal, for a chain or a single site."""
    added = {"site": "string", "part": "Int64"} if with_sites else {}
    added |= {"item": "string"} if with_items else {}
    return {"events": EVENT_COLUMNS | added, "ledger": LEDGER_COLUMNS | added}


def arrow_schema(columns: Mapping[str, str]) -> Any:
    """Return the Arrow schema for columns that are given with their pandas types."""
    import pyarrow as pa

    return pa.schema({name: kind.lower() for name, kind in columns.items()})


def unpack(packed: Packed) -> Iterator[Any]:
    """Yield a packed log's pages in order, as Arrow record batches."""
    import pyarrow as pa

    options = pa.ipc.IpcReadOptions(use_threads=False)
    yield from pa.ipc.open_stream(pa.py_buffer(packed), options=options)


class Log:
    """A table that grows row by row. Full pages are compressed, to about twenty bytes per row."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        import pyarrow as pa

        schema = arrow_schema(columns)
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        self._page: list[dict[str, Any]] = []
        self._row_type = pa.struct(schema)
        self._bytes = io.BytesIO()
        self._writer = pa.ipc.new_stream(self._bytes, schema, options=options)

    def add(self, row: dict[str, Any]) -> None:
        """Append a row. Columns that it omits stay empty, and unknown names are ignored."""
        self._page.append(row)
        if len(self._page) == _PAGE_ROWS:
            self._pack_page()

    def close(self) -> Packed:
        """Finish the log, and return all its rows in packed form."""
        if self._page:
            self._pack_page()
        self._writer.close()
        with self._bytes:
            return np.frombuffer(self._bytes.getvalue(), np.int64)

    def _pack_page(self) -> None:
        import pyarrow as pa

        self._writer.write(pa.RecordBatch.from_struct_array(pa.array(self._page, self._row_type)))
        self._page.clear()


class Trace:
    """Adds one replication's events and postings to the logs, each with its cycle and day."""

    def __init__(self, env: simpy.Environment, replication: int, logs: Mapping[str, Log]) -> None:
        self.cycle = 1
        self.contract: int | None = None  # the contract that causes the current postings
        self.part: int | None = None
        self.item: str | None = None
        self._env = env
        self._replication = replication
        self._logs = logs
        self._now = self._day = 0.0

    def event(self, event: str, **details: Any) -> None:
        """Log an event at the current time. `details` gives other columns of the event log."""
        self._add("events", {"event": event, **details})

    def journal(self, site: str) -> Journal:
        """Return the function that logs the postings of the named site's ledger."""

        def post(debit: int, credit: int, amount: Real, memo: str) -> None:
            row = {"site": site, "debit": ACCOUNTS[debit], "credit": ACCOUNTS[credit]}
            cause = {"contract": self.contract, "part": self.part, "memo": memo}
            self._add("ledger", {**row, **cause, "amount": amount})

        return post

    def _add(self, log: str, row: dict[str, Any]) -> None:
        if (now := self._env.now) != self._now:  # rounding is slow, and most rows share an instant
            self._now, self._day = now, round(float(now), 9)
        row["replication"], row["cycle"], row["day"] = self._replication, self.cycle, self._day
        if self.item and "disruption" not in row:  # which strikes every item
            row["item"] = self.item
        self._logs[log].add(row)
