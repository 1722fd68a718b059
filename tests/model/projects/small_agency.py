"""A made-up agency of six small structures, whose files are written and read as text."""

import csv
import io
import re

import bridgeopt
from bridgeopt.model.config_table import config_from_table
from bridgeopt.reports.tables import write_csv
from bridgeopt.structures.report.tables import program_tables
from bridgeopt.structures.report.view import file_tables

DROPS = {"yearly_drop": {str(rating): 0.05 for rating in range(1, 10)}}
TREATMENTS = [
    {
        "name": "patching",
        "work_type": "preservation",
        "cost": 200,
        "when": {"deck": [4, 5]},
        "raises": {"deck": 1},
    },
    {
        "name": "new deck",
        "work_type": "rehabilitation",
        "cost": 1000,
        "when": {"deck": [0, 4]},
        "sets": {"deck": 9},
        "build_years": 2,
    },
    {
        "name": "new culvert",
        "work_type": "reconstruction",
        "cost": 2000,
        "when": {"culvert": [0, 4]},
        "sets": {"culvert": 9},
    },
]
# id: area, deck, culvert, owner
STRUCTURES = {
    "0071": (900, 3, "N", "state"),
    "0072": (300, 5, "N", "state"),
    "0073": (100, "N", 4, "state"),
    "0074": (600, 4, "N", "state"),
    "0075": (200, 8, "N", "state"),
    "0076": (150, 3, "N", "county"),
}


def config(program=(), **more):
    costs = {"5": 150, **dict.fromkeys("01234", 600)}
    own = {"condition_cost": costs, "after_horizon": "nothing", "runs": 2, "outlook_years": 5}
    tables = {
        "horizon_years": 10,
        "program": own | {"weight_by": "weight"} | dict(program),
        "components": {"deck": DROPS, "culvert": DROPS},
        "treatments": TREATMENTS,
    }
    return config_from_table(tables | more)


def inventory(year, inspected=2039, **changed):
    """`changed` gives a structure, as s0071, its rating and the year of that inspection."""
    lines = ["id,area_m2,deck,culvert,owner,year,inspection_year"]
    for name, (area, deck, culvert, owner) in STRUCTURES.items():
        rating, seen = changed.get(f"s{name}", (deck if culvert == "N" else culvert, inspected))
        deck, culvert = (rating, "N") if culvert == "N" else ("N", rating)
        lines.append(f"{name},{area},{deck},{culvert},{owner},{year},{seen or ''}")
    return "\n".join(lines)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def text_of(rows, names):
    out = io.StringIO()
    writer = csv.DictWriter(out, names)
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()


def resaved(text):
    """As a spreadsheet saves it: numbers lose their padding, and flags are in capitals."""

    def cell(value):
        if re.fullmatch(r"\d+(\.\d+)?", value):
            return f"{float(value):.15g}"
        return value.upper() if value in ("true", "false") else value

    names = text.splitlines()[0].split(",")
    return text_of([{k: cell(v) for k, v in row.items()} for row in rows_of(text)], names)


class Run:
    """One run from files. `notes` has what the readers said, and the program's warnings."""

    def __init__(self, folder, structures, budget="2M", done=(), listed=(), settings=None, **read):
        self.folder, said, settings = folder, [], settings or config()
        given = {}
        if done:
            given["work_done"] = bridgeopt.read_work_done(self.save("done", done), note=said.append)
        if listed:
            paths = self.save("list", listed)
            given["commitments"] = bridgeopt.read_commitments(paths, note=said.append)
        network = bridgeopt.read_structures(self.save("structures", structures), settings, **read)
        self.program = program = bridgeopt.plan_program(network, budget, settings, jobs=1, **given)
        self.tables = file_tables(program, program_tables(program))
        self.notes = "\n".join([*said, *program.warnings])
        self.changes = {(one.id, one.kind) for one in program.changes}
        self.firm = [
            row
            for row in rows_of(self.text("work_plan"))
            if row["status"] in ("funded", "committed")
        ]

    def save(self, name, texts):
        texts = [texts] if isinstance(texts, str) else texts
        paths = [self.folder / f"{name}_{letter}.csv" for letter in "abcde"[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return paths

    def text(self, table):
        write_csv(self.folder / "table.csv", self.tables[table])
        return (self.folder / "table.csv").read_text(encoding="utf-8-sig")

    def work(self, name, status=None):
        """A structure's firm projects, as (year, action, whole cost)."""
        return [
            (int(row["calendar_year"]), row["action"], round(float(row["total_cost"])))
            for row in self.firm
            if row["id"] == name and status in (None, row["status"])
        ]

    def paid(self, name, column="amount"):
        """What is booked for a structure, by year."""
        amounts = {}
        for row in rows_of(self.text("payments")):
            if row["id"] == name:
                year = int(row["calendar_year"])
                amounts[year] = amounts.get(year, 0) + float(row[column])
        return {year: round(amount) for year, amount in amounts.items()}

    @property
    def earlier_work(self):
        """What the forecast spends in year 0 beyond the rows of that year."""
        own = sum(float(row["cost"]) for row in self.firm if row["year"] == "0")
        return round(self.program.outlook.spending[0, 0] - own)
