"""Dotted keys, in which a name may be quoted as in TOML: `sites."a=b".ordering.level`."""

import json
import re
import tomllib

_QUOTED = r"""(?:"(?:[^"\\]|\\.)*"|'[^']*')"""
_QUOTED_NAME = re.compile(rf"(?<![^.]){_QUOTED}(?![^.])")
# A name that starts with "=" needs no quotes, since no key can end in "sites.".
_ASSIGNMENT = re.compile(
    rf"\s*((?:(?<![^.\s]){_QUOTED}(?=\s*[.=])|(?:sites|suppliers|disruptions)\.=|[^=])*+)=(.*)",
    re.DOTALL,
)


def unquoted(key: str) -> str:
    """Return a dotted key without the quotes around its names: `sites.a` for `sites."a"`."""

    def name(quoted: re.Match[str]) -> str:
        try:
            return str(tomllib.loads(f"name = {quoted[0]}")["name"])
        except ValueError:  # such as a backslash that starts no escape
            return quoted[0][1:-1]

    return _QUOTED_NAME.sub(name, key)


def quoted_name(name: str) -> str:
    """Return a site's or supplier's name as part of a key, quoted only where `--set` needs it."""
    return ".".join(
        json.dumps(part, ensure_ascii=False) if "=" in part or re.fullmatch(_QUOTED, part) else part
        for part in name.split(".")
    )


def canonical(key: str) -> str:
    """Return the one spelling in which a key is compared and printed, however it was quoted."""
    return quoted_name(unquoted(key))


def split_assignment(text: str) -> tuple[str, str] | None:
    """Split a setting written as KEY=VALUE into its `canonical` key and its unparsed value.

    An "=" inside a quoted name, as in `sites."a=b".ordering.level=5`, does not end the key.
    Return None if the text has no "=", or no key before it.
    """
    match = _ASSIGNMENT.fullmatch(text)
    return (canonical(match[1].strip()), match[2]) if match and match[1].strip() else None
