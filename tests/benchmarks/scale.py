"""Whole commands and large runs, each in a process of its own: wall time and peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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


def launch(arguments):
    """Seconds, peak megabytes and output."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        child = subprocess.Popen(arguments, cwd=folder, stdout=subprocess.PIPE, text=True)
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return time.perf_counter() - start, usage.ru_maxrss / megabyte, output


def main():
    launch([COMMAND, "run"])  # fills the caches of compiled modules and of fonts
    for command in COMMANDS:
        seconds, megabytes, _ = launch([COMMAND, *command.split()])
        print(f"{seconds:7.2f} s {megabytes:6.0f} MB  procuresim {command}")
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
    main()
