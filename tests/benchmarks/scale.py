"""Whole commands and large runs, each in a process of its own: wall time and peak memory.

With the argument `long`, only the long runs.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sim import limits

COMMAND = str(Path(sys.executable).with_name("procuresim"))
COMMANDS = (
    "--help",
    "run",
    "paper",
    "compare adaptive --replications 10000 --cycles 100",
    "run --replications 100000 --cycles 100 --columns none",
    "run --replications 1000000 --cycles 100 --columns none",
)
TIMED = """
import time
from experiments import simulate
from sim import Scenario

count = {suppliers}
suppliers = [
    dict(name=f"S{{at}}", base_cost=98 + at / count, lead_days=40, share=1 / count)
    for at in range(count)
]
scenario = Scenario.load("adaptive", {{"suppliers": suppliers, "ordering.allocation": "shares"}})
options = dict(engine="{engine}", columns=[], trace=0)
simulate(scenario, cycles=2, replications=2, **options)
start = time.perf_counter()
simulate(scenario, cycles={cycles}, replications={replications}, **options)
print(time.perf_counter() - start)
"""
LONG_COMMANDS = (
    "run adaptive --cycles 10000 --replications 1",
    "run disrupted --cycles 10000 --replications 1 --no-twin",
)
LONG_TIMED = """
import time
from experiments import simulate

simulate("adaptive", cycles=2, engine="batch")
for cycles in (2_000, 20_000, 2_000):
    start = time.perf_counter()
    simulate("adaptive", cycles=cycles)
    print(time.perf_counter() - start)
"""
CAP = 4 * 2**30  # bytes of address space


def launch(arguments, cap=None):
    """Seconds, peak megabytes and output."""
    capped = (lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap))) if cap else None
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        child = subprocess.Popen(
            arguments, cwd=folder, stdout=subprocess.PIPE, text=True, preexec_fn=capped
        )
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return time.perf_counter() - start, usage.ru_maxrss / megabyte, output


def measure(command, cap=None):
    seconds, megabytes, _ = launch([COMMAND, *command.split()], cap)
    capped = f", under a cap of {cap / 2**30:g} GB" if cap else ""
    print(f"{seconds:7.2f} s {megabytes:6.0f} MB  procuresim {command}{capped}", flush=True)


def long_runs():
    for command in LONG_COMMANDS:
        measure(command)
    # The short run comes on both sides of the long one, in case the machine's speed drifts.
    before, long, after = map(float, launch([sys.executable, "-c", LONG_TIMED])[2].split())
    ratio = 2 * long / (before + after)
    print(f"adaptive: 20,000 cycles take {long:.1f} s, {ratio:.1f} times as long as 2,000")
    measure(f"run adaptive --cycles {limits.CYCLES} --replications 1", CAP)


def main():
    launch([COMMAND, "run"])  # fills the caches of compiled modules and of fonts
    for command in COMMANDS:
        measure(command)
    for engine, replications in (("events", 20), ("batch", 4096)):
        sizes = {"cycles": 100, "replications": replications, "suppliers": 3}

        def seconds_at(sizes, engine=engine):
            script = TIMED.format(engine=engine, **sizes)
            return min(float(launch([sys.executable, "-c", script])[2]) for _ in range(3))

        base = seconds_at(sizes)
        for key, size in sizes.items():
            ratio = seconds_at(sizes | {key: 10 * size}) / base
            print(f"{engine}: {10 * size:,} {key} take {ratio:.1f} times as long as {size:,}")


if __name__ == "__main__":
    if sys.argv[1:] != ["long"]:
        main()
    long_runs()
