"""The manual's programs give the right values, and what it lists exists."""

import dataclasses
import doctest
import inspect
import json
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

import bridgeopt
from bridgeopt import budgeting, studies

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"


@pytest.fixture(scope="module")
def listings():
    """The site's extension, which makes the lists of columns, settings, options and names."""
    return SimpleNamespace(**runpy.run_path(str(DOCS / "listings.py")))


@pytest.fixture(scope="module")
def built(listings):
    """Gives a page's Markdown as the site has it, with its lists filled in."""
    return lambda page: listings.expand((DOCS / page).read_text(encoding="utf-8"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def run_snippets(page):
    names = {}
    exec("\n".join(blocks(ROOT / page, "python")), names)
    return SimpleNamespace(**names)


def check_one_deck(made, printed):
    costs = [float(cost.replace(",", "")) for cost in re.findall(r"simulated \$([\d,]+)", printed)]
    assert len(costs) == 3 and costs == sorted(costs, reverse=True)
    # On the finest grid, the solver and the continuous model agree to the grid's own error.
    assert costs[-1] == pytest.approx(made.policy.expected_cost, rel=0.05)
    assert made.result.breach_probability < 1e-3


def check_compare_models(made, printed):
    costs = {model: made.comparison.evaluations[model, 4].mean_cost for model in ("1d", "3d")}
    assert f"3d saves {1 - costs['3d'] / costs['1d']:.0%}" in printed
    assert made.contrast.saving > made.contrast.saving_margin
    assert made.excess > 4 * made.error  # no policy beats knowing the future


def check_fit_and_forecast(made, printed):
    truly_poor = np.sum(9 - np.sum(made.drop_years <= made.YEARS[-1] + 10, axis=1) <= 4)
    error = np.sqrt(np.sum(made.poor * (1 - made.poor)))
    assert abs(made.poor.sum() - truly_poor) < 4 * error
    assert f"in ten years: {made.poor.sum():.0f} of 300" in printed


def check_schedule_bridges(made, printed):
    assert made.both.cost[0] - made.both.cost[1] > 4 * made.both.cost_error.sum()
    assert made.result.status == "feasible" and made.result.plan.peak_yearly_cost <= 350_000
    assert made.result.lower_bound <= made.result.expected_cost


def check_yearly_decks(made, printed):
    assert 1.5e6 < made.work.filter(year=0, status="funded")["cost"].sum() <= 2e6
    promised = made.work.filter(id="SYN-3", status="committed")
    assert promised.select("calendar_year", "action").rows() == [(2028, "rehabilitation")]


def check_pavement(made, printed):
    bound, priced, *simple = map(float, re.findall(r"(?:than|:) \$([\d.]+)M", printed))
    assert len(simple) == 2 and bound <= priced < min(simple)
    assert made.margin / 1e6 == pytest.approx(min(simple) - priced, abs=6 * made.error / 1e6)

    def failed_in_year_ten(amount):
        """Its mean and standard error, on futures that the search did not see."""
        problem = made.driver.pose_level(amount)
        rule = budgeting.priced_rule(problem, budgeting.best_prices(problem))
        shares = budgeting.simulate(problem, rule, 240, years=10).measures[40:, 10, 0]
        return shares.mean(), shares.std() / np.sqrt(len(shares))

    share, error = failed_in_year_ten(made.least.budget[0, 0])
    assert share < 0.05 + 3 * error
    share, error = failed_in_year_ten(0.9 * made.least.budget[0, 0])
    assert share > 0.05 + 3 * error


def check_work_program(made, printed):
    spent = dict(made.this_year.group_by("fund").agg(pl.sum("cost")).rows())
    assert 0 < spent["NHS"] <= 7e6 and 0 < spent["State"] <= 4e6
    assert made.this_year.filter(fund="NHS")["nhs"].all()
    assert made.poorer.budget[:, 0].tolist() == [7e6, 2e6]
    assert f"money, {made.poorer.outlook.poor[0, 10]:.1%} is poor" in printed


def check_county_scenarios(made, printed):
    assert len(made.county) == 200 and 0 < made.this_year["cost"].sum() <= 6e6
    assert set(made.comparison.table("projects").filter(id=made.dearest)["change"]) == {"went"}
    assert made.steered.table("work_plan").filter(id=made.dearest, status="funded").is_empty()
    assert made.dearest in made.steered.structures.id  # it still counts in the shares


@pytest.mark.parametrize("name", sorted(path.stem for path in (DOCS / "examples").glob("*.py")))
def test_examples_give_the_right_values(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    made = runpy.run_path(str(DOCS / "examples" / f"{name}.py"), run_name="__main__")
    globals()[f"check_{name}"](SimpleNamespace(**made), capsys.readouterr().out)


def test_the_manual_imports_public_names_alone():
    pages = [ROOT / "README.md", *DOCS.glob("*.md"), *(DOCS / "examples").glob("*.py")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    modules = set(re.findall(r"^(?:from|import) (bridgeopt[\w.]*)", text, re.MULTILINE))
    assert "bridgeopt" in modules
    assert modules <= {"bridgeopt", "bridgeopt.budgeting", "bridgeopt.studies"}


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("model.config", "Config"),
        ("model.schedule_options", "ScheduleOptions"),
        ("model.twenty_bridges", "twenty_bridges"),
        ("schedule.evaluation", "evaluate_schedules"),
        ("schedule.optimize", "optimize_schedules"),
        ("schedule.policies", "SchedulePolicy"),
    ],
)
def test_the_imports_of_a_released_example_still_work(module, name):
    """Each as a program's first line, so in a new process."""
    code = f"from bridgeopt.{module} import {name} as found; import bridgeopt"
    subprocess.run([sys.executable, "-c", f"{code}; assert found is bridgeopt.{name}"], check=True)


def test_the_readmes_snippet_gives_what_its_comments_say(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    made = run_snippets("README.md")
    *_, action, cost = capsys.readouterr().out.split()
    assert action == "1" and float(cost) == pytest.approx(made.policy.expected_cost, rel=0.05)


def test_the_researchers_path_gives_what_it_says(capsys):
    made = run_snippets("docs/research.md")
    printed = capsys.readouterr().out
    assert printed.startswith("[1 0]\n") and printed.endswith("$20M\n")
    assert made.result.mean_cost == pytest.approx(made.policy.expected_cost, rel=0.05)
    paired = made.other.costs - made.result.costs
    assert paired.mean() > 4 * paired.std() / np.sqrt(len(paired))
    assert made.plan.expected_cost <= 120e6
    assert made.plan.threshold <= made.plan.frontier.optimal_threshold(120e6)


def test_the_docstrings_examples_give_what_they_say():
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    for module in (bridgeopt, budgeting, studies):
        for name in module.__all__:
            thing = getattr(module, name)
            for test in [] if inspect.ismodule(thing) else finder.find(thing):
                runner.run(test)
    assert runner.tries and not runner.failures


def test_the_librarys_snippets_give_the_right_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = run_snippets("docs/library.md")
    assert 0 < made.work.filter(year=0, status="funded")["cost"].sum() <= 3e6
    budget = made.comparison.measures.filter(measure=f"Budget in {made.program.start_year}")
    assert budget.select("first", "second").row(0) == (3e6, 2e6)
    assert made.transitions.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert made.scenario.budget[:3].tolist() == [3e6, 2e6, 2e6]
    # The objective is built on the bound, and would move with a wrong one. Summed costs do not.
    plan = made.scenario.plan
    error = 4 * plan.continuous_standard_error
    assert plan.objective == pytest.approx(plan.continuous_objective, abs=error)
    assert made.scenario.lower_bound < plan.continuous_objective + error
    assert plan.largest_overspend == 0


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


def section(text, heading):
    """What stands under the heading that starts so, up to the next heading."""
    return re.search(rf"(?ms)^#+ {re.escape(heading)}( [^\n]*)?$(.*?)(?=^#+ |\Z)", text)[2]


def test_configuration_snippets_load_and_every_key_is_listed(tmp_path, built):
    page = DOCS / "configuration.md"
    (tmp_path / "all.toml").write_text("\n".join(blocks(page, "toml")), encoding="utf-8")
    config = bridgeopt.load_config(tmp_path / "all.toml")
    assert config.deck(group="coastal").replacement.user_cost(5) == pytest.approx(480)
    sections = {
        "At the top": config,
        "`[plan]`": config.plan,
        "`[program]`": config.programme,
        "`[input]`": config.input,
        "`[schedule]`": config.schedule,
        "`[[maintenance]]`": config.maintenance[0],
        "`[[funds]]`": config.funds[0],
        "`[[treatments]]`": bridgeopt.Treatment,
        "`[[needs]]`": bridgeopt.Need,
        "`[components.NAME]`": config.components["deck"],
        "`[shared_decline.placing]`": bridgeopt.Placing,
    }
    for heading, options in sections.items():
        listed = re.findall(r"`(\w+)", section(built(page.name), heading))
        keys = {field.name.rstrip("_") for field in dataclasses.fields(options)}
        assert keys - {*listed, "programme"} == set(), heading


@pytest.mark.parametrize("heading", ["[input]", "[program]", "[replacement]", "[rating_scale]"])
def test_the_listed_defaults_change_nothing(heading, tmp_path, built):
    defaults = re.findall(r"`(\w+ = [^`]+)`", section(built("configuration.md"), f"`{heading}`"))
    (tmp_path / "listed.toml").write_text("\n".join([heading, *defaults]), encoding="utf-8")
    (tmp_path / "empty.toml").write_text(heading, encoding="utf-8")
    listed, empty = (bridgeopt.load_config(tmp_path / f"{n}.toml") for n in ("listed", "empty"))
    assert defaults and listed == empty


def test_the_page_of_treatments_has_the_shipped_figures(tmp_path, built):
    page = DOCS / "treatments.md"
    (tmp_path / "one.toml").write_text(blocks(page, "toml")[0], encoding="utf-8")
    [overlay] = bridgeopt.load_config(tmp_path / "one.toml").treatments
    assert overlay.project_cost(500) == 465_000
    entry = r"\*\*(.+)\*\* \((\w+)\) costs \$(\S+) .*? \$(\S+) .*?: (.*)\.\n\n```toml\n([^`]*)"
    listed = [
        {"name": name, "work_type": work_type, "source": source, **tomllib.loads(rest)}
        | {"cost": int(cost.replace(",", "")), "fixed_cost": int(fixed.replace(",", ""))}
        for name, work_type, cost, fixed, source, rest in re.findall(entry, built(page.name))
    ]
    assert listed == tomllib.loads(bridgeopt.default_config_text())["treatments"]


def test_every_command_and_option_is_listed(cli, built):
    page = built("commands.md")
    commands = re.findall(r"(?m)^### ([a-z]+)$", page)
    assert {"program", "plan", "serve"} < set(commands)
    for command in commands:
        usage = re.sub(r"\x1b\[[\d;]*m", "", cli(command, "--help").stdout)
        options = set(re.findall(r"(?m)^\W{1,6}(--[a-z-]+) ", usage)) - {"--help"}
        assert options and options <= set(re.findall(r"`(--[a-z-]+)", section(page, command)))


def test_every_column_of_an_inventory_is_listed(built):
    names = {*bridgeopt.example_structures(5).columns(), *bridgeopt.example_inventory(5).columns()}
    listed = re.findall(r"`(\w+)`", section(built("inputs.md"), "Columns"))
    assert names - {*listed, "federal_area_m2"} == set()  # that one is worked out, and not read


@pytest.mark.parametrize(
    "commands",
    [
        ["plan --threshold 4"],
        ["plan --budget 1B"],
        ["plan --yearly-budget 1M --inflation 3%"],
        ["program --yearly-budget 2M --by nhs"],
        [
            "program --yearly-budget 2M --out last",
            "program --yearly-budget 1M --commitments last/work_plan.csv",
        ],
    ],
    ids=lambda commands: commands[-1],
)
def test_every_file_column_and_field_that_is_written_is_listed(
    commands, cli, tmp_path, listings, built
):
    quick = 'horizon_years = 12\n[program]\nruns = 2\nafter_horizon = "nothing"'
    (tmp_path / "quick.toml").write_text(quick, encoding="utf-8")
    whole = ["--structures"] * commands[0].startswith("program")
    cli("example", *whole, "--bridges", 50 if whole else 8, "--seed", 1, "--out", "given.csv")
    for command in commands:
        out = ["--out", "out"] * ("--out" not in command)
        cli(*command.split(), "given.csv", "--config", "quick.toml", *out)

    page = built("outputs.md")
    files = [path for path in (tmp_path / "out").iterdir() if path.is_file()]
    assert [path.name for path in files if f"`{path.name}`" not in section(page, "The files")] == []
    fields = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))
    assert [name for name in fields if f"`{name}`" not in section(page, "summary.json")] == []
    for path in (tmp_path / "out").glob("*.csv"):
        of_file = "".join(re.findall(rf"(?m)^\| `{path.name}` of .*", page))
        for name in map(listings.listed_name, pl.read_csv(path, n_rows=0).columns):
            assert f"`{name}`" in of_file, (path.name, name)
            assert f"\n| `{name}` | " in section(page, "Columns"), name


def public_things(module):
    """Each public name, and the public methods of each class."""
    for name in module.__all__:
        thing = getattr(module, name)
        yield name, thing
        for key in vars(thing) if inspect.isclass(thing) else ():
            method = getattr(thing, key, None)
            if key[0] != "_" and (inspect.isfunction(method) or inspect.ismethod(method)):
                yield f"{name}.{key}", method


@pytest.mark.parametrize("module", [bridgeopt, budgeting, studies])
def test_every_public_name_is_listed_with_a_summary(module, built):
    listed = section(built("api.md"), module.__name__)
    summaries = dict(re.findall(r"(\w+)` \| (.*) \|", listed))
    assert sorted(summaries) == sorted(module.__all__)
    # A dataclass without a docstring is given its signature for one.
    assert [name for name, text in summaries.items() if re.match(rf"$|{name}\(", text)] == []


@pytest.mark.parametrize("module", [bridgeopt, budgeting, studies])
def test_no_docstring_lists_a_name_that_does_not_exist(module, listings):
    faults, checked = [], 0
    for name, thing in public_things(module):
        for names in listings.documented(thing, "Parameters", "Attributes"):
            known = {*inspect.signature(thing).parameters, *dir(thing)}
            known.update(getattr(thing, "__annotations__", ()) if inspect.isclass(thing) else ())
            faults += [f"{name}({one})" for one in names if one not in known]
            checked += 1
    assert checked and faults == []


def test_every_list_is_on_one_page_and_tells_markdown_readers_where_it_is(listings):
    pages = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    asked = re.findall(r"```\{listing\} (.*)\n(?!```)", pages)
    assert sorted(asked) == sorted(listings.LISTINGS) and len(asked) == pages.count("{listing}")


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
