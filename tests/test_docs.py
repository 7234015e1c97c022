"""Every example in the docs runs, and the output shown under it is what it prints."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from sim import limits
from sim.accounts.record import COLUMNS
from sim.scenario.choices import RULES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)


def read(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, cli, capsys):
    shutil.copytree(ROOT / "docs" / "examples", "examples")
    names = {"__name__": "notebook"}
    for language, text, shown in BLOCK.findall(read(page)):
        printed = ""
        if file := re.match(r"# (\S+\.(?:toml|py))\n", text):
            Path(file[1]).write_text(text, encoding="utf-8")
        if language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
        for command in re.findall(r"^procuresim (.*)", text * (language == "sh"), re.MULTILINE):
            done = cli(*shlex.split(command, comments=True))
            assert done.status == 0, done.err
            printed += done.out
        for line in shown.splitlines() if printed else ():
            assert line == "…" or line in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in read(PAGES[0]) for page in PAGES[1:])


def test_every_column_is_described():
    assert all(f"`{name}`" in read("results.md") for name in COLUMNS)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_is_described_with_its_defaults(rule):
    (row,) = re.findall(rf"^\|[^|]*`{rule}`[^|]*\|([^|]*)\|", read("rules.md"), re.MULTILINE)
    stated = {key: float(value) for key, value in re.findall(r"`(\w+)` ([\d.]+)", row)}
    assert stated == dict(RULES[rule]())


def test_every_limit_is_stated():
    for name, value in vars(limits).items():
        if name.isupper():
            text = f"{value:,}" if isinstance(value, int) else f"{value:.0e}".replace("+", "")
            assert f" {text}" in read("histories.md" if "HISTORY" in name else "limits.md")
