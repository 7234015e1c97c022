"""A scenario as its author wrote it: which keys were given, and which follow from others."""

from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER, Data, inherited, key_prefix
from sim.scenario.plain import plain


def keys_in_full(scenario: Scenario) -> Data:
    """Return every key's value, including those that a site takes from a site that it is like."""
    return scenario.to_dict() | {"sites": plain(scenario.sites, "sites")}


def unnamed_policies(scenario: Scenario) -> list[str]:
    """Return the dotted key of each policy that is not named, but follows from other keys."""
    given = scenario._given
    sites = {site["name"]: inherited(given, site) for site in given.get("sites", ())}
    return [
        f"{key_prefix(name)}ordering.policy"
        for name, keys in ({RETAILER: given} | sites).items()
        if "policy" not in keys.get("ordering", ())
    ]


def detach_copies(scenario: Scenario, site: str) -> list[Data]:
    """Return the scenario's `sites`, with each one that is `like` this site written out in full.

    After this, changing a key of `site` no longer changes those other sites.
    """
    given = scenario._given
    return [
        inherited(given, table) | {"like": None} if table.get("like") == site else table
        for table in given.get("sites", ())
    ]
