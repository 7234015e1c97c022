"""`procuresim compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from experiments.cli import terminal
from experiments.cli.flags import DemandFlag, Reading, Simulating, flag, pairs

if TYPE_CHECKING:
    from sim.scenario.model import Scenario


def compare(
    scenarios: Annotated[
        list[str] | None,
        Argument(metavar="SCENARIO...", help="Several give a league table. Default: adaptive."),
    ] = None,
    *,
    rules: Annotated[
        list[str] | None,
        flag(
            "A,B",
            "Rules, as fixed,pi:gain=0.1,file.py:name. The first is the baseline. "
            "Default: all the built-in ones, or each variant's own.",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        flag("KEY=A,B", "Variants with these values; A is the baseline. Repeatable."),
    ] = None,
    against: Annotated[
        list[str] | None, flag("FILE", "Another scenario, as a variant of the first. Repeatable.")
    ] = None,
    label: Annotated[list[str] | None, flag("NAME", "A name for each variant, in order.")] = None,
    precision: Annotated[
        float | None, flag("X", "Add replications until differences are known to ±X.")
    ] = None,
    max_replications: Annotated[
        int, Option(metavar="N", help="The cap for --precision.")
    ] = 100_000,
    no_regret: Annotated[bool, Option("--no-regret", help="Skip the oracle's search.")] = False,
    demand: DemandFlag = None,
    simulating: Simulating,
    reading: Reading,
) -> None:
    """Compare rules or variants on common random numbers."""
    from experiments.cli.rules import load_for_rules, with_parameters
    from experiments.studies.compare import comparison
    from sim.errors import InputError

    keys = reading.replaying(demand) | simulating.keys
    sources, variants, specs = scenarios or ["adaptive"], None, None
    if vary or against or label:
        if len(sources) > 1:
            raise InputError(comparison.ONE_BASELINE)
        variants = _variants([*sources, *(against or ())], vary, label, keys, bool(rules))
        loaded = list(variants.values())[:1]
    else:
        loaded = [load_for_rules(source, keys) for source in sources]
    if rules or not variants:
        specs = with_parameters(comparison.labelled(",".join(rules) if rules else None), keys)
    name = loaded[0].name if len(loaded) == 1 else "league"
    with simulating.options(f"compare-{name}") as options:
        options |= {"precision": precision, "max_replications": max_replications}
        regret = False if no_regret else None
        result = comparison.compare(loaded, specs, variants=variants, regret=regret, **options)
    terminal.show(result)


def _variants(
    sources: list[str],
    vary: list[str] | None,
    labels: list[str] | None,
    keys: dict[str, Any],
    with_rules: bool,
) -> dict[str, "Scenario"]:
    """Return each scenario at each combination of the values of `--vary`, by label."""
    from experiments.cli.rules import load_for_rules
    from experiments.studies.compare.variants import blaming, grid, refuse_idle
    from sim.errors import InputError
    from sim.scenario.model import Scenario

    varied = pairs("--vary", vary, "Give all its values at once, as KEY=A,B,C.")
    refuse_idle(varied, with_rules, keys.get("site"))
    names = [Path(source).stem for source in sources] if len(sources) > 1 else [""]
    load = load_for_rules if with_rules else Scenario.load
    combinations, variants = grid(varied, keys), {}
    for source, name in zip(sources, names, strict=True):
        for values, variant_keys in combinations.items():
            label = f"{source if names.count(name) > 1 else name} {values}".strip()
            if label in variants:
                raise InputError(f"{source} is named twice. Compare it with another scenario.")
            with blaming(label if values else ""):
                variants[label] = load(source, variant_keys)
    if labels and not len(labels) == len(set(labels)) == len(variants):
        raise InputError(
            f"--label needs a name of its own for each variant, and there are {len(variants)}. "
            "Give it that many times, the baseline's first, beside --vary or --against."
        )
    return dict(zip(labels or variants, variants.values(), strict=True))
