"""Both engines beside their peers, on the same work: `peers.py PYTHON_WITH_THE_PEERS [ROUNDS]`."""

import json
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from statistics import median, quantiles
from subprocess import PIPE, Popen

from common import exact_cost

HERE = Path(__file__).parent
THEIRS = (
    "stockpyl",
    "stockpyl_series",
    "gym_invmgmt",
    "supplynetpy",
    "minimal_simpy",
    "deepbullwhip",
    "minimal_numpy",
)
BUILT_IN = ("events_adaptive", "batch_adaptive", "events_disrupted", "batch_disrupted")
# A shared machine's speed drifts, so entrants that are compared run one after the other, and a
# ratio is taken within each round.
ORDER = (
    *("stockpyl", "supplynetpy", "events", "minimal_simpy", "batch", "batch_profit"),
    *("deepbullwhip", "minimal_numpy", "events_one_job", "events_two_jobs", *BUILT_IN),
)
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


def start(name, peers=None, source=None):
    python, script = (peers, "theirs.py") if name in THEIRS else (sys.executable, "ours.py")
    env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    env |= {"PYTHONPATH": str(source)} if source else {}
    return Popen([python, HERE / script, name], stdin=PIPE, stdout=PIPE, env=env, text=True)


def measure(entrant):
    print(file=entrant.stdin, flush=True)
    return json.loads(entrant.stdout.readline())


def main(peers, rounds=11):
    with ExitStack() as stack:
        entrants = {name: stack.enter_context(start(name, peers)) for name in ORDER}
        for entrant in entrants.values():
            measure(entrant)  # so that imports and caches are not timed
        runs = [{name: measure(entrants[name]) for name in ORDER} for _ in range(int(rounds))]

    def ratios(name, other):
        return [run[name]["speed"] / run[other]["speed"] for run in runs]

    print(f"The exact cost is {exact_cost():.4f} a cycle.")
    print(f"{'entrant':18}{'cycles a second':>16}{'× minimal SimPy':>17}  cost")
    wrong = []
    for name in ORDER:
        found, check = runs[0][name], ""
        if name not in BUILT_IN:
            right = abs(found["cost"] - exact_cost()) < 4 * SPREAD / found["cycles"] ** 0.5
            check = f"{found['cost']:.4f} {'right' if right else 'WRONG'}"
            wrong += [name] * (not right and name not in THEIRS)
        speed = median(run[name]["speed"] for run in runs)
        print(f"{name:18}{speed:16,.0f}{median(ratios(name, 'minimal_simpy')):17.3f}  {check}")
    print()
    for name, other, target in TARGETS:
        low, ratio, high = quantiles(ratios(name, other))
        verdict = "met" if ratio >= target else "MISSED"
        spread = f"quartiles {low:.3g} to {high:.3g}"
        print(f"{name} ÷ {other}: {ratio:.3g} ({spread}); target {target}: {verdict}")
    if wrong:
        sys.exit(f"Our own cost is wrong in: {', '.join(wrong)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
