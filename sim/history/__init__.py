"""Read a sales history or a plain table as people save it: CSV, TSV, a workbook or Parquet."""

from sim.history.options import ReadOptions
from sim.history.reader import read_history, read_records
from sim.history.result import SalesHistory

__all__ = ["ReadOptions", "SalesHistory", "read_history", "read_records"]
