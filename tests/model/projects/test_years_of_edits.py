"""Years of planning, with the files corrected and re-saved in between, against a plain ledger."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from model.projects.small_agency import (
    STRUCTURES,
    Run,
    config,
    inventory,
    resaved,
    rows_of,
    text_of,
)

BUDGET, FIRST_YEAR = 600_000, 2040
PICKS = st.integers(0, 11)


class Agency(RuleBasedStateMachine):
    """No inspection ever comes, so only the record keeps work from being bought again.

    `owing` is what the agency itself has signed, in the dollars of each year: by project and year.
    """

    @initialize(inflation=st.sampled_from([0, 0.04]))
    def start(self, inflation):
        self.scratch, self.growth = tempfile.TemporaryDirectory(), 1 + inflation
        self.settings = config({"inflation": inflation, "max_project_share": 0.3, "firm_years": 3})
        self.year, self.owing, self.banned = FIRST_YEAR - 1, {}, set()
        self.plan = self.done = None
        self.next_year(False, False)

    def teardown(self):
        if hasattr(self, "scratch"):
            self.next_year(True, False)
            self.scratch.cleanup()

    def begun(self):
        return [row for row in self.done if int(row["year"]) == self.year]

    def orders(self):
        return [row for row in self.plan if row["status"] != "cancelled" and row["year"] != "0"]

    def sign(self, name, action, year, cost, span):
        parts = {year + later: cost / span * self.growth**later for later in range(span)}
        self.owing[name, action, year] = parts

    @precondition(begun)
    @rule(pick=PICKS)
    def a_project_does_not_start(self, pick):
        row = self.begun()[pick % len(self.begun())]
        self.done.remove(row)
        del self.owing[row["id"], row["action"], self.year]
        self.fates[row["id"]] = "dropped"

    @precondition(lambda self: self.begun() and "moved" not in self.fates.values())
    @rule(pick=PICKS)
    def a_project_is_late(self, pick):
        row = self.begun()[pick % len(self.begun())]
        del self.owing[row["id"], row["action"], self.year]
        row["year"], self.fates[row["id"]] = self.year + 1, "moved"

    @precondition(begun)
    @rule(pick=PICKS)
    def a_bid_comes_in_low(self, pick):
        row = self.begun()[pick % len(self.begun())]
        row["cost"] = cost = round(0.8 * float(row["cost"]), 2)
        self.sign(row["id"], row["action"], self.year, cost, int(row["payment_years"]))

    @precondition(orders)
    @rule(pick=PICKS)
    def an_order_is_cancelled(self, pick):
        self.orders()[pick % len(self.orders())]["status"] = "cancelled"

    @precondition(orders)
    @rule(pick=PICKS)
    def an_order_is_put_off(self, pick):
        row = self.orders()[pick % len(self.orders())]
        row["year"] = str(min(int(row["year"]) + 1, 5))
        row["calendar_year"] = str(self.year + int(row["year"]))

    @rule(name=st.sampled_from(list(STRUCTURES)))
    def work_is_forbidden(self, name):
        self.banned.add(name)

    @rule(is_resaved=st.booleans(), is_doubled=st.booleans())
    def next_year(self, is_resaved, is_doubled):
        self.year += 1
        files = {}
        if self.plan is not None:
            save = resaved if is_resaved else str
            bans = "id,status\n" + "".join(f"{name},forbidden\n" for name in sorted(self.banned))
            files["listed"] = [save(text_of(self.plan, self.plan_names)), save(bans)]
            files["done"] = [save(text_of(self.done, self.done_names))] * (1 + is_doubled)
        run = Run(
            Path(self.scratch.name), inventory(self.year), BUDGET, settings=self.settings, **files
        )
        assert run.program.start_year == self.year
        self.check_changes(run)
        self.check_money(run)
        self.plan, self.done, self.fates = run.firm, rows_of(run.text("work_done")), {}
        self.plan_names, self.done_names = (
            run.text(name).splitlines()[0].split(",") for name in ("work_plan", "work_done")
        )
        recorded = [(row["id"], row["action"], int(row["year"])) for row in self.done]
        assert sorted(recorded) == sorted(self.owing)

    def check_changes(self, run):
        """Each row of the old list has one fate, and each row of the new one an origin."""
        if not self.plan:
            return
        changes = rows_of(run.text("changes"))
        old = [row for row in changes if row["change"] != "added"]
        assert sorted(row["id"] for row in old) == sorted(row["id"] for row in self.plan)
        for row in self.plan:
            fates = {one["change"] for one in old if one["id"] == row["id"]}
            if row["status"] == "cancelled":
                assert "cancelled" in fates
            elif row["year"] == "0":
                fate = self.fates.get(row["id"], "done")
                assert (
                    "dropped" if fate == "moved" and row["id"] in self.banned else fate
                ) in fates
        new = [row for row in changes if row["change"] in ("added", "kept", "moved", "repriced")]
        listed = [sorted((r["id"], r["calendar_year"]) for r in rows) for rows in (new, run.firm)]
        assert listed[0] == listed[1]

    def check_money(self, run):
        assert run.earlier_work == pytest.approx(self.due(self.year), abs=1)
        booked = dict.fromkeys(range(self.year, self.year + 12), 0.0)
        for row in run.firm:
            name, year, span = row["id"], int(row["calendar_year"]), int(row["payment_years"])
            renewed = {key[0] for key in self.owing if key[1] != "patching"}
            assert name not in self.banned and name not in renewed
            if year == self.year:
                self.sign(name, row["action"], year, float(row["total_cost"]), span)
            for paid in range(year, year + span) if year > self.year else ():
                booked[paid] += float(row["cost"]) * self.growth ** (paid - self.year)
        assert all(amount + self.due(year) <= BUDGET + 1 for year, amount in booked.items())

    def due(self, year):
        return sum(parts.get(year, 0) for parts in self.owing.values())


TestAgency = Agency.TestCase
TestAgency.settings = settings(max_examples=8, stateful_step_count=12, phases=[Phase.generate])
