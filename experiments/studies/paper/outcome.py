"""What an experiment hands to the audit and the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from experiments.report.page import Block


@dataclass(frozen=True)
class Value:
    """Our value for a printed number. NaN if there can be none."""

    case: str
    quantity: str
    value: float
    error: float = 0.0  # the standard error of the gap to the printed number
    less: str = ""  # for a difference between two profits, the other's case


@dataclass(frozen=True)
class Outcome:
    table: pd.DataFrame
    blocks: Sequence[Block]
    values: Sequence[Value] = ()
    # By quantity, why it does not match under the recovered inputs. "" stands for all others.
    reasons: Mapping[str, str] = field(default_factory=dict)
    more_tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
