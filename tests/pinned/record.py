"""Record the rows of pinned cases again, after a deliberate correction of their results.

    python tests/pinned/record.py forecasts sellers_safety_stock

Each case is a scenario in `cases/`, as a release saved it in a results folder, with its rows in a
CSV file of the same name. The rows show only that a change altered nothing, not that they are
right. Record a case again only if its old rows were wrong, and say so in docs/upgrading.md. Never
edit a case's scenario, because it stands for the files that users have saved.

To add a case, copy the `scenario.toml` of a small run into `cases/` and record it. To record with
an earlier release, put a checkout of that release on PYTHONPATH.
"""

import argparse
from pathlib import Path

from experiments import simulate

CASES = Path(__file__).parent / "cases"
NAMES = sorted(path.stem for path in CASES.glob("*.toml"))


def simulated_rows(name, engine):
    """Return the rows of `cycles.csv` that the named case gives now."""
    return simulate(CASES / f"{name}.toml", engine=engine, twin=False, trace=0).cycles


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="+", choices=NAMES, metavar="CASE", help=", ".join(NAMES))
    for name in parser.parse_args().names:
        rows = simulated_rows(name, "events")
        rows.to_csv(CASES / f"{name}.csv", index=False, float_format="%.12g", lineterminator="\n")
        print(f"Recorded {len(rows)} rows of {name}.")


if __name__ == "__main__":
    main()
