"""Both engines beside their peers, on the same work: `peers.py PYTHON_WITH_THE_PEERS [ROUNDS]`."""

import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

from common import exact_cost

HERE = Path(__file__).parent
THEIRS = ("stockpyl", "supplynetpy", "minimal_simpy", "deepbullwhip", "minimal_numpy")
COMMON = ("events", "batch", "batch_profit", "events_one_job", "events_two_jobs")
BUILT_IN = ("events_adaptive", "batch_adaptive", "events_disrupted", "batch_disrupted")
TARGETS = (
    ("events", "supplynetpy", 4),
    ("events", "minimal_simpy", 0.3),
    ("batch", "minimal_simpy", 30),
    ("batch_profit", "deepbullwhip", 1),
    ("events_two_jobs", "events_one_job", 1.7),
)
# The standard deviation of a mean cost over n cycles is near this ÷ √n; overlapping lead times
# make it larger than one cycle's.
SPREAD = 4.0


def measure(name, peers):
    python, script = (peers, "theirs.py") if name in THEIRS else (sys.executable, "ours.py")
    env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output([python, HERE / script, name], env=env, text=True)
    return json.loads(output.splitlines()[-1])


def main(peers, rounds=3):
    names = (*THEIRS, *COMMON, *BUILT_IN)
    # In rounds, so that a slow minute of the machine falls on every entrant alike.
    runs = [{name: measure(name, peers) for name in names} for _ in range(int(rounds))]
    speed = {name: statistics.median(run[name]["speed"] for run in runs) for name in names}
    print(f"The exact cost is {exact_cost():.4f} a cycle.")
    print(f"{'entrant':18}{'cycles a second':>16}{'× minimal SimPy':>17}  cost")
    wrong = []
    for name in names:
        found, check = runs[0][name], ""
        if name not in BUILT_IN:
            right = abs(found["cost"] - exact_cost()) < 4 * SPREAD / found["cycles"] ** 0.5
            check = f"{found['cost']:.4f} {'right' if right else 'WRONG'}"
            wrong += [name] * (not right and name in COMMON)
        print(f"{name:18}{speed[name]:16,.0f}{speed[name] / speed['minimal_simpy']:17.3f}  {check}")
    print()
    for name, other, target in TARGETS:
        ratio = speed[name] / speed[other]
        verdict = "met" if ratio >= target else "MISSED"
        print(f"{name} ÷ {other}: {ratio:.2f}; target {target}: {verdict}")
    if wrong:
        sys.exit(f"Our own cost is wrong in: {', '.join(wrong)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
