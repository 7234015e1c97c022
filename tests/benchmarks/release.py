"""Today's speed against an earlier commit's, in one run: `release.py [COMMIT [ROUNDS]]`."""

import io
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from statistics import median

from peers import HERE, measure, start

ENTRANTS = ("level_sweep", "level_batch", "level_events")


def main(commit="a0a32ae", rounds=5):
    top = HERE.parents[1]
    with ExitStack() as stack:
        earlier = stack.enter_context(tempfile.TemporaryDirectory())
        archive = subprocess.check_output(["git", "archive", commit], cwd=top)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        print(f"{'entrant':14}{commit:>12}{'today':>12}  ratio   (cycles a second)")
        for name in ENTRANTS:
            with start(name, source=earlier) as old, start(name, source=top) as new:
                runs = [(measure(old), measure(new)) for _ in range(int(rounds) + 1)][1:]
            before, now = runs[0]
            if abs(now["cost"] / before["cost"] - 1) > 1e-9:
                sys.exit(f"{name} gives {now['cost']}, and gave {before['cost']}")
            speeds = (median(run[side]["speed"] for run in runs) for side in (0, 1))
            ratio = median(new["speed"] / old["speed"] for old, new in runs)
            print(f"{name:14}{''.join(f'{speed:12,.0f}' for speed in speeds)}  {ratio:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
