"""Spreadsheet serial numbers that stand among written dates, where a cell has lost its format."""

import re
from collections.abc import Iterable

import numpy as np

from sim.history.spellings import readings

SERIAL_1970 = 25_569
"""The serial number of 1970-01-01."""
SERIAL = r"^[2-7][0-9]{4}(?:[.,][0-9]+)?$"
"""The serial numbers of the years 1954 to 2119, with any fraction of a day."""

# A number far from every date is more likely an amount or a code. The limit is under four years,
# which is how far the serial numbers of a workbook that counts from 1904 are out.
_FARTHEST_DAYS = 3 * 366


def serial_dates(cells: Iterable[str]) -> dict[str, str]:
    """Return the ISO date of each cell that is a serial number among written days or months.

    A number counts if no gap of over three years parts it from the written dates. Among written
    months it must also be the first of a month.
    """
    texts = set(cells)
    serials = {
        text: float(text.replace(",", ".")) - SERIAL_1970
        for text in texts
        if re.match(SERIAL, text)
    }
    if not serials:
        return {}
    moments = [moment for text in texts - set(serials) for moment in readings(text).values()]
    grain = "day" if any(moment.grain == "day" for moment in moments) else "month"
    written = [moment.value for moment in moments if moment.calendar and moment.grain == grain]
    days = np.array([*serials.values(), *written], dtype=float)
    ordered = np.sort(days)
    stretches = np.searchsorted(ordered[1:][np.diff(ordered) > _FARTHEST_DAYS], days, "right")
    near = np.isin(stretches[: len(serials)], stretches[len(serials) :])
    stamps = np.round(days[: len(serials)] * 86_400).astype("datetime64[s]").astype(str).tolist()
    dates = {
        text: stamp.removesuffix("T00:00:00")
        for text, stamp, is_near in zip(serials, stamps, near, strict=True)
        if is_near
    }
    if grain == "month":
        return {text: date[:7] for text, date in dates.items() if date.endswith("-01")}
    return dates
