"""A plan's tables as one Excel workbook."""

import datetime
import io
from collections.abc import Mapping

import pandas as pd

from sim.legible import legible

_DATES = ("due", "run_out_date")
_SHARES = ("fill_rate", "fill_rate_low", "fill_rate_high", "stockout_chance")


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Return a workbook with one sheet per table. Text is written as text, never as a formula."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # equal plans, equal files
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        whole, decimal, share, date = (
            book.add_format({"num_format": pattern})
            for pattern in ("#,##0", "#,##0.00", "0.0%", "yyyy-mm-dd")
        )
        for name, table in tables.items():
            sheet, styles = book.add_worksheet(name), []
            for column, (heading, cells) in enumerate(table.items()):
                width, style = max(len(heading) + 4, 12), date if heading in _DATES else text
                if pd.api.types.is_numeric_dtype(cells):
                    is_whole = (cells.dropna() % 1 == 0).all()
                    style = share if heading in _SHARES else whole if is_whole else decimal
                else:
                    width = min(max([width, *(cells.dropna().str.len() + 2)]), 110)
                styles.append(style)
                sheet.set_column(column, column, width)
                sheet.write_string(0, column, heading, bold)
            for row, values in enumerate(table.itertuples(index=False, name=None), 1):
                for column, (value, style) in enumerate(zip(values, styles, strict=True)):
                    if pd.isna(value):
                        continue
                    if style is text:
                        sheet.write_string(row, column, legible(value), style)
                    elif style is date:
                        sheet.write_datetime(row, column, datetime.date.fromisoformat(value), style)
                    else:
                        sheet.write_number(row, column, value, style)
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    return content.getvalue()
