"""Time and memory of reading histories, and how soon each limit on input refuses.

`make bench` runs it. It needs Linux.
Each case has a process of its own. A reading's time and memory leave out Python's start-up and
imports. A refusal's time is the whole command's, under a cap of 1 GB on the process's data.
"""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from sim import limits

CAP = 10**9
SIZES = (100_000, 1_000_000)
COMMAND = "from experiments.cli import main; main()"
SHAPES = {
    "one column": {},
    "a timestamp a row": {},
    "long, one item of 1,000": {"where": {"sku": "P7"}},
    "order lines, by week": {"period": "week"},
    "day first, decimal commas": {"period": "day"},
    "UTF-16, tabs": {"where": {"sku": "P7"}},
    "Parquet": {"where": {"sku": "P7"}},
}


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def write_history(path, shape, rows):
    import numpy as np
    import pandas as pd

    rng, at = np.random.default_rng(1), np.arange(rows)
    start = np.datetime64("2000-01-01")
    table = pd.DataFrame(
        {"date": start + at // min(1000, rows // 100), "units": rng.poisson(50, rows)}
    )
    style = {}
    if shape == "one column":
        table = pd.DataFrame({"units": rng.gamma(4, 10, rows)})
    elif shape == "a timestamp a row":
        table["date"] = start + at * np.timedelta64(1, "h")
    elif shape == "order lines, by week":
        table = table.sample(frac=1, random_state=1)
    elif shape == "day first, decimal commas":
        table["units"] = rng.gamma(4, 500, rows).round(2)
        style = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}
    else:
        table["sku"] = [f"P{each % 1000}" for each in range(rows)]
        style = {"sep": "\t", "encoding": "utf-16"} if "UTF-16" in shape else {}
    if shape == "Parquet":
        table.to_parquet(path, index=False)
    else:
        table.to_csv(path, index=False, **style)


def peak_megabytes():
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1000


def read(small, path, options):
    from sim.history import ReadOptions, read_history

    read_history(small, ReadOptions(**options))  # for its imports
    memory, wall, cpu = peak_megabytes(), time.perf_counter(), time.process_time()
    read_history(path, ReadOptions(**options))
    return time.perf_counter() - wall, time.process_time() - cpu, peak_megabytes() - memory


def readings(folder):
    print(f"{'Reading':28}{'rows':>10}{'wall s':>8}{'CPU s':>7}{'MB':>6}   growth: CPU, memory")
    for shape, options in SHAPES.items():
        apart(write_history, folder / "small", shape, 3000)
        before = None
        for rows in SIZES:
            apart(write_history, folder / "history", shape, rows)
            wall, cpu, memory = apart(read, folder / "small", folder / "history", options)
            growth = f"   ×{cpu / before[0]:.1f}, ×{memory / before[1]:.1f}" if before else ""
            print(f"{shape:28}{rows:>10,}{wall:8.2f}{cpu:7.2f}{memory:6.0f}{growth}", flush=True)
            before = cpu, max(memory, 1)


def write_packed(folder):
    import numpy as np
    import openpyxl
    import pyarrow as pa
    import pyarrow.parquet as pq

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "units", 1
    book.save(folder / "far.xlsx")
    with (
        zipfile.ZipFile(folder / "huge.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        for _ in range(limits.HISTORY_BYTES // 10**6 + 1):
            sheet.write(b" " * 10**6)
    ones = np.ones(limits.HISTORY_ROWS + 1, np.int8)
    pq.write_table(pa.table({"units": ones}), folder / "rows.parquet")


def oversized(folder):
    """For each limit: its name, words that the refusal must hold, and Python's arguments."""

    def file(name, text, repeats=1):
        with (folder / name).open("w") as stream:
            stream.writelines(text for _ in range(repeats))
        return name

    def command(*arguments):
        return ["-c", COMMAND, *arguments]

    def run(text):
        return command("run", file("big.toml", f'base = "baseline"\n{text}'))

    def entries(limit, entry):
        return run("".join(entry.replace("#", str(at + 2)) for at in range(limit + 1)))

    apart(write_packed, folder)
    os.truncate(folder / file("bytes.csv", "units\n"), limits.HISTORY_BYTES + 1)
    file("rows.csv", "5\n" * 1000, limits.HISTORY_ROWS // 1000 + 1)
    file("columns.csv", "5," * limits.HISTORY_COLUMNS + "5\n", 3)
    file("cells.csv", "5," * 999 + "5\n", limits.HISTORY_CELLS // 1000 + 1)
    file("value.csv", f"units\n5\n{10 * limits.HISTORY_VALUE}\n")
    for name, limit, history in (
        ("history bytes", f"{limits.HISTORY_BYTES:,}", "bytes.csv"),
        ("history bytes, unpacked", f"{limits.HISTORY_BYTES:,}", "huge.xlsx"),
        ("history rows", f"{limits.HISTORY_ROWS:,}", "rows.csv"),
        ("history rows, Parquet", f"{limits.HISTORY_ROWS:,}", "rows.parquet"),
        ("history columns", f"{limits.HISTORY_COLUMNS:,}", "columns.csv"),
        ("history cells", f"{limits.HISTORY_CELLS:,}", "cells.csv"),
        ("cells in a sheet", f"{limits.HISTORY_SHEET_CELLS:,}", "far.xlsx"),
        ("history value", f"{limits.HISTORY_VALUE:g}", "value.csv"),
    ):
        yield name, limit, command("fit", history)
    yield "scenario bytes", f"{limits.SCENARIO_BYTES:,}", run("#" * limits.SCENARIO_BYTES)
    for depth in range(limits.BASE_DEPTH + 3):
        file(f"{depth}.toml", f'base = "{depth + 1}.toml"')
    yield "base nesting", f"limit of {limits.BASE_DEPTH}", command("run", "0.toml")
    yield "base loop", "loop", command("run", file("loop.toml", 'base = "loop.toml"'))
    for name, limit, entry in (
        ("suppliers", limits.SUPPLIERS, 'name = "S#"\nbase_cost = 100'),
        ("disruptions", limits.DISRUPTIONS, 'kind = "outage"\nstart_day = #\ndays = 1'),
        ("changes", limits.CHANGES, "cycle = #\nset = { market.price = 200 }"),
    ):
        yield name, f"{limit:,}", entries(limit, f"[[{name}]]\n{entry}\n")
    for key, limit in (
        ("cycles", limits.CYCLES),
        ("replications", limits.REPLICATIONS),
        ("demand.arrivals_per_cycle", limits.ARRIVALS_PER_CYCLE),
    ):
        yield key, f"{limit:,}", run(f"{key} = {limit + 1}")
    call = f"simulate('baseline', cycles=1000, replications={limits.VALUES_IN_MEMORY // 1000})"
    code = f"""
import sys, sim
from experiments import simulate
try:
    {call}
except sim.InputError as error:
    print(error, file=sys.stderr)
    sys.exit(2)
"""
    yield "values in memory", f"{limits.VALUES_IN_MEMORY:,}", ["-c", code]


def refusals(folder):
    print(f"\n{'Limit':28}{'wall s':>8}{'CPU s':>7}{'MB':>6}   outcome")
    for name, words, arguments in oversized(folder):
        start = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP)),
        ) as process:
            message = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
        wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
        named = os.waitstatus_to_exitcode(status) == 2 and words in message
        outcome = "refused by name" if named else f"FAILED: {message[-200:].strip()}"
        print(
            f"{name:28}{wall:8.2f}{cpu:7.2f}{usage.ru_maxrss / 1000:6.0f}   {outcome}", flush=True
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        readings(Path(scratch))
        refusals(Path(scratch))
