"""The manual's programs run, and what it lists exists."""

import dataclasses
import re
import runpy
import shlex
from pathlib import Path

import pytest

import bridgeopt

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("name", sorted(path.name for path in (DOCS / "examples").glob("*.py")))
def test_examples_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(DOCS / "examples" / name), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_python_snippets_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(ROOT / page, "python")), {})
    assert re.search(r"\d", capsys.readouterr().out)


def test_the_readmes_commands_run(cli, tmp_path):
    ratings = "".join(
        f"d{number},{100 + number},{3 + number % 6},30,state\n" for number in range(12)
    )
    (tmp_path / "AZ19.txt").write_text("id,area_m2,rating,age_years,owner\n" + ratings)
    commands = re.findall(
        r"^bridgeopt (.*)", "".join(blocks(ROOT / "README.md", "sh")), re.MULTILINE
    )
    assert commands
    for command in commands:
        cli(*shlex.split(command, comments=True))


def test_configuration_snippets_load_and_every_key_is_listed(tmp_path):
    page = DOCS / "configuration.md"
    (tmp_path / "all.toml").write_text("\n".join(blocks(page, "toml")), encoding="utf-8")
    config = bridgeopt.load_config(tmp_path / "all.toml")
    assert config.deck(group="coastal").replacement.user_cost(5) == pytest.approx(480)
    text = page.read_text(encoding="utf-8")
    for section in (config, config.plan, config.programme, config.maintenance[0]):
        assert [field.name for field in dataclasses.fields(section) if field.name not in text] == []


def test_every_public_name_is_listed():
    text = (DOCS / "api.md").read_text(encoding="utf-8")
    assert [name for name in bridgeopt.__all__ if not re.search(rf"`{name}\b", text)] == []


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
                ]
                assert anchor in slugs, (page.name, anchor)
