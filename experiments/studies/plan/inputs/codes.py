"""Find the columns that name the item, and match the codes of one file with those of another."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from experiments.studies.plan.inputs.headings import is_known, rank
from experiments.studies.plan.inputs.source import Codes, Source
from sim.errors import InputError
from sim.history.kinds import column_kind
from sim.history.messages import flag, listed, shown
from sim.history.records import labels_of, without_summaries
from sim.history.table import Column
from sim.history.timeline import tells_time
from sim.history.vocabulary import fold

JOINER = "/"
"""Stands between the two parts of a code that comes from two columns."""


def find_key(source: Source, known: set[str]) -> None:
    """Settle the column of the item, and drop the rows that are totals or footers.

    Args:
        source: The input. Its `key` stays empty if it is sales with no column of items.
        known: The codes in the item's column of the sales, which tell a code from a line number.
    """
    chosen = source.chosen("item")
    columns = _likeliest_key(source, known) if chosen is None else chosen
    source.key = [column.position for column in columns]
    if not columns and (source.role not in ("sales", "in_stock") or source.periods):
        raise source.missing("item")
    for position in source.key[::-1]:
        source.table = without_summaries(
            source.table, source.table.column_at(position), source.notes, known
        )


def _likeliest_key(source: Source, known: set[str]) -> list[Column]:
    ranks = {column: rank("item", column.name) for column in source.free}
    order = {column: place for column, place in ranks.items() if place is not None}
    headed = sorted(order, key=order.__getitem__)
    headed = [column for column in headed if not column.blank.all()] or headed
    if len(headed) > 1 and _numbers_lines(headed[0], headed[1]):
        headed.append(headed.pop(0))
    if known:
        loose = set(map(_loosely, known))

        def matches(column: Column) -> int:
            codes = labels_of(replace(column, cells=column.distinct[0]))
            return len(loose.intersection(map(_loosely, codes)))

        # Numbers under an unknown heading may be quantities that equal some codes by chance.
        unknown = [column for column in source.free if not is_known(column.name)]
        others = [one for one in unknown if not headed or column_kind(one) != "number"]
        counts = {column: matches(column) for column in (*headed, *others)}
        most = max(counts.values(), default=0)
        if most:
            return [next(column for column, count in counts.items() if 3 * count > 2 * most)]
    if headed or source.role not in ("sales", "in_stock"):
        return headed[:1]
    labels = [column for column in source.free if not tells_time(column)]
    if source.periods:
        return [column for column in labels if not column.blank.all()][:1]
    if not _repeats_dates(source):
        return []
    places = [column for column in labels if rank("place", column.name) is not None]
    texts = [column for column in labels if column_kind(column) == "text"]
    if not places and len(texts) > 1:
        raise source.missing("item")
    return (places or texts)[:1]


def _repeats_dates(source: Source) -> bool:
    times = [column.distinct[1] for column in source.free if tells_time(column)]
    return not times or len(np.unique(np.column_stack(times), axis=0)) < len(source.table)


def _numbers_lines(column: Column, rival: Column) -> bool:
    """Return whether a column holds small numbers, each of which stands beside several rivals."""
    cells, indices = column.distinct
    if not all(re.fullmatch(r"0*\d{1,3}|\D*", cell) for cell in cells.to_pylist()):
        return False
    pairs = np.unique(np.column_stack([indices, rival.distinct[1]]), axis=0)
    return column_kind(column) == "number" and len(pairs) > 1.25 * len(cells)


def place_of(source: Source) -> Column | None:
    """Return the free column that names a store or warehouse, if there is one."""
    places = [column for column in source.free if rank("place", column.name) is not None]
    return next((column for column in places if not column.blank.all()), None)


def settle_places(sources: dict[str, Source]) -> None:
    """Make the store a part of the key if the stock is known by store, as the sales are."""
    sales = sources["sales"]
    others = [source for source in sources.values() if source is not sales and len(source.table)]
    place = place_of(sales)
    if len(sales.key) == 1 and place and len(set(place.distinct[0].to_pylist()) - {""}) > 1:
        stores = set(map(_loosely, place.distinct[0].to_pylist()))

        def by_store(source: Source) -> bool:
            column = place_of(source)
            cells = column.distinct[0].to_pylist() if column else []
            return bool(stores.intersection(map(_loosely, cells)))

        holding = [source for source in others if source.role != "items" or by_store(source)]
        item = sales.table.column_at(sales.key[0])
        if holding and all(map(by_store, holding)) and sales.chosen("item") is None:
            sales.key.insert(0, place.position)
            sales.notes.add(
                "labels-combined",
                f"Each item is planned apart at each {shown(place.name)}, with codes such as "
                f"{shown(place[0] + JOINER + item[0])}. To plan for their sum, use "
                f"{sales.flag('item', item.name)}.",
            )
        else:
            sales.notes.add(
                "labels-combined",
                f"Summed each item over every {shown(place.name)}. To plan them apart, use "
                f"{sales.flag('item', f'{place.name}+{item.name}')}, or choose one with "
                f"{flag('where', f'{place.name}={place[0]}')}.",
            )
    if len(sales.key) > 1:
        for source in others:
            _widen_key(source, [sales.table.column_at(position).name for position in sales.key])


def _widen_key(source: Source, headings: list[str]) -> None:
    """Give an input the same parts of the key as the sales have, where it has them."""
    if len(source.key) == len(headings):
        return
    same = [source.table.named(heading) for heading in headings]
    if all(same):
        source.key = [columns[0].position for columns in same]
    elif (place := place_of(source)) and len(headings) == 2:
        source.key.insert(int(rank("place", headings[0]) is None), place.position)
    elif source.role != "items":
        raise InputError(
            f"The sales name an item by {listed(headings)}, but {source.label} does not. Name its "
            f"columns with {source.flag('item', 'FIRST+SECOND')}, or give the sales one column."
        )


class Register:
    """The codes of all the items met so far, with the parts that each was joined from."""

    def __init__(self) -> None:
        self.parts: dict[str, tuple[str, ...]] = {}

    def enter(self, source: Source) -> None:
        """Set the code of each row of an input, in the spelling of the files read before it."""
        labels = [labels_of(source.table.column_at(position)) for position in source.key]
        rows = list(zip(*labels, strict=True))
        source.codes = np.array([JOINER.join(parts) for parts in rows], dtype=object)
        parts = dict(zip(source.codes.tolist(), rows, strict=True))
        _drop_unnamed(source)
        width = max(map(len, self.parts.values()), default=1)
        if len(source.key) < width:
            self._spread(source)
        else:
            self.respell(source)
        for code in dict.fromkeys(source.codes.tolist()):
            self.parts.setdefault(code, parts.get(code, (code,)))

    def respell(self, source: Source) -> None:
        """Match the codes that differ only in case or leading zeros, if just one can be meant."""
        present = dict.fromkeys(source.codes.tolist())
        uses = Counter(map(_loosely, self.parts))
        unique = {_loosely(code): code for code in self.parts if uses[_loosely(code)] == 1}
        renamed = {
            code: unique[_loosely(code)]
            for code in present
            if code not in self.parts and _loosely(code) in unique
            # Two spellings in one list of items are two items.
            if source.role == "orders" or unique[_loosely(code)] not in present
        }
        if renamed:
            source.codes = np.array([renamed.get(one, one) for one in source.codes], dtype=object)
            written, meant = next(iter(renamed.items()))
            source.notes.add(
                "spellings-merged",
                f"Matched {len(renamed):,} of the codes to those of the other files in spite of "
                f"letter case or leading zeros, such as {shown(written)} to {shown(meant)}.",
            )

    def _spread(self, source: Source) -> None:
        """Repeat each row of a list of products for every store that has the product."""
        present = set(map(_loosely, source.codes))
        by_part: dict[int, dict[str, list[str]]] = {}
        for code, parts in self.parts.items():
            for index, part in enumerate(parts):
                by_part.setdefault(index, {}).setdefault(_loosely(part), []).append(code)
        owners = max(reversed(by_part.values()), key=lambda codes: len(present & set(codes)))
        codes = [owners.get(_loosely(code), [code]) for code in source.codes]
        rows = np.repeat(np.arange(len(codes)), list(map(len, codes)))
        source.table = source.table.take(rows)
        source.codes = np.array([code for several in codes for code in several], dtype=object)

    def sorted(self) -> Codes:
        """Return all the codes in natural order, in which P2 comes before P10."""

        def natural(code: str) -> tuple[str, str]:
            return re.sub(r"\d+", lambda digits: digits[0].zfill(20), code.casefold()), code

        return np.array(sorted(self.parts, key=natural), dtype=object)

    def lookalikes(self) -> list[list[str]]:
        """Return the groups of codes that differ only in letter case or leading zeros."""
        groups: dict[str, list[str]] = {}
        for code in self.parts:
            groups.setdefault(_loosely(code), []).append(code)
        return [group for group in groups.values() if len(group) > 1]


def _drop_unnamed(source: Source) -> None:
    for position in source.key:
        column = source.table.column_at(position)
        blank = column.blank
        if np.count_nonzero(blank) > max(1, 0.3 * len(blank)):
            raise InputError(
                f"{shown(column.name)} is blank in {np.count_nonzero(blank):,} rows, such as "
                f"{source.table.place(np.argmax(blank))}. Fill in the item on every row, or name "
                f"another column with {source.flag('item', 'HEADING')}."
            )
        source.notes.passed_over(source.table, blank, f"blank in {shown(column.name)}")
        source.keep(~blank)


def _loosely(code: str) -> str:
    """Return a code without what a spreadsheet or a typist changes: case and leading zeros."""
    parts = fold(code).split(JOINER)
    return JOINER.join(re.sub(r"^0*(\d+)(\.0)?$", r"\1", part) for part in parts)
