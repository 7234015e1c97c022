"""Chains and environments beside their peers: `pairs.py PYTHON_WITH_PEERS [ROUNDS [WORD]]`.

With a word, only the pairs whose first entrant has it in its name.
"""

import sys
from statistics import median

from common import SERIES_COST
from peers import measure, start

PAIRS = (
    ("events_series", "stockpyl_series"),
    ("batch_series", "stockpyl_series"),
    ("events_20_sites", "events_200_sites"),
    ("batch_20_sites", "batch_200_sites"),
    ("env_adaptive", "gym_invmgmt"),
    ("envs_adaptive", "gym_invmgmt"),
    ("env_disrupted", "gym_invmgmt"),
    ("envs_disrupted", "gym_invmgmt"),
)


def main(peers, rounds=5, word=""):
    print(f"Cycles, or steps, a second. The series should cost {SERIES_COST}.")
    for names in (pair for pair in PAIRS if word in pair[0]):
        with start(names[0], peers) as first, start(names[1], peers) as second:
            runs = [(measure(first), measure(second)) for _ in range(int(rounds) + 1)][1:]
        for side, name in enumerate(names):
            speed = median(run[side]["speed"] for run in runs)
            print(f"{name:18}{speed:12,.0f}  cost {runs[0][side]['cost']:.2f}")
        print(f"{'ratio':18}{median(one['speed'] / other['speed'] for one, other in runs):12.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
