"""What an experiment hands to the audit and the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from experiments.report.page import Block


@dataclass(frozen=True)
class Value:
    """The computed counterpart of one printed number.

    Attributes:
        case: The row of the printed table, such as "sigma=5".
        quantity: Its column, such as "profit".
        value: The computed value, or NaN if there can be none.
        error: The standard error of the gap to the printed number.
        less: For a difference between two profits, the case that is subtracted.
    """

    case: str
    quantity: str
    value: float
    error: float = 0.0
    less: str = ""


@dataclass(frozen=True)
class Outcome:
    """The results of one part of the paper.

    Attributes:
        table: The main table, which is saved under the part's name.
        blocks: The part's text, tables and figures in the report.
        values: The computed counterparts of its printed numbers.
        reasons: Why a quantity does not match under the recovered inputs, by quantity. The key ""
            stands for all other quantities.
        more_tables: Further tables to save, by the suffix of their file names.
    """

    table: pd.DataFrame
    blocks: Sequence[Block]
    values: Sequence[Value] = ()
    reasons: Mapping[str, str] = field(default_factory=dict)
    more_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
