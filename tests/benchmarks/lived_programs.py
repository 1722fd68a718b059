"""Years lived with `program`, through its files: python lived_programs.py FILE BUDGET

The world has the shipped treatments, and the rates that the first run takes for this inventory.
It prints the first run's forecast beside the mean of the lives, and every rule that was broken.
"""

import argparse
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

import measuring  # noqa: F401
import numpy as np
import structure_world as twin
from scipy import stats
from structure_lives import Agency, World

import bridgeopt
from bridgeopt.common.money import parse_money
from bridgeopt.model.structure.shipped import DECLINE_FILE, TREATMENTS_FILE, shipped_text
from bridgeopt.structures.decline.pace import placed_paces

COLUMNS = (
    *("traffic", "detour_km", "truck_share", "nhs", "is_interstate", "owner", "district", "status"),
    *("material", "deck_material", "design", "scour", "scour_rating", "is_weathering_steel"),
    *("age_years", "years_since_built", "years_since_rebuilt"),
)
HISTORY_YEARS, SHOWN = 6, (4, 10, 20)
ONCE_CLEARED = {
    "scour": {"scour": "stable", "scour_rating": 8},
    "posting": {"status": "open"},
    "closure": {"status": "open"},
}


def true_rates(structures):
    """The shipped rates, as the planner places this inventory among the states."""
    placed = placed_paces(structures, bridgeopt.Config().structure_decline()).decline
    return {"components": {name: vars(own) for name, own in placed.components.items()}}


class RealAgency(Agency):
    """Its inspectors also take a need off the record once they have seen it cleared."""

    def __init__(self, first, settings, seed, folder, **manner):
        structures, needs = first.structures, first.needs
        world = World(
            settings | true_rates(structures),
            structures.ratings,
            structures.area_m2,
            seed,
            first.by_structure.pace,
        )
        columns = {name: getattr(structures, name).copy() for name in COLUMNS}
        super().__init__(world, settings, columns, folder, **manner)
        self.first, self.needs = (
            first,
            [
                (
                    number,
                    needs.names[need],
                    {first.treatments[t].name for t in needs.cleared_by[need]},
                    cost,
                )
                for number, need, cost in zip(
                    needs.structure, needs.need, needs.yearly_cost, strict=True
                )
            ],
        )
        # A closed structure in good order has no need today, but a later run may find one.
        rebuilding = {one.name for one in first.treatments if one.work_type == "reconstruction"}
        closed = np.flatnonzero(structures.status == "closed")
        self.needs += [(number, "closure", rebuilding, 0.0) for number in closed]

    def show(self, number, treatments):
        for own, need, cleared_by, _ in self.needs if treatments else ():
            if own == number and any(one["name"] in cleared_by for one in treatments):
                for column, value in ONCE_CLEARED[need].items():
                    self.columns[column][number] = value

    def clears_a_need(self, number, treatment):
        done = {name for _, own, name in self.started if own == number}
        return any(
            own == number and treatment["name"] in cleared_by and not done & cleared_by
            for own, _, cleared_by, _ in self.needs
        )

    def cost(self):
        """The present value of the years lived, and of the bound on what follows, seen afresh."""
        world, years = self.world, self.world.year
        discount = (1 + self.first.config.discount_rate) ** -np.arange(years + 1.0)
        by_rating = twin.by_rating(self.first.config.condition_cost())
        yearly = by_rating[world.past_ratings] @ (world.area * self.first.by_structure.weight)
        for own, _, cleared_by, cost in self.needs:
            clearings = (y for y, n, name in self.started if n == own and name in cleared_by)
            yearly[: min(clearings, default=years)] += cost
        self.lags = False
        self.inspect(everything=True)
        spent, later = sum(self.spending.values())[:years], self.plan(runs=2)["lower_bound"]
        return discount @ np.append(spent, later) + discount[1:] @ yearly


def settings_of(options):
    settings = tomllib.loads(shipped_text(DECLINE_FILE)) | tomllib.loads(
        shipped_text(TREATMENTS_FILE)
    )
    budget = parse_money(options.budget)
    settings["shared_decline"]["pace_spread"] = options.spread
    settings["funds"] = [{"name": "state", "budget": budget}]
    if options.horizon:
        settings |= {"horizon_years": options.horizon, "program": {"after_horizon": "nothing"}}
    if options.nhs_poor:
        nhs = {"for": {"nhs": True}}
        settings["funds"] = [
            {"name": "state", "budget": 0.4 * budget},
            {"name": "nhs", "budget": 0.6 * budget, **nhs},
        ]
        settings["targets"] = [{"poor_share": options.nhs_poor, "by_year": 8, **nhs}]
    return settings


def one_life(first, settings, seed, lags, options):
    with tempfile.TemporaryDirectory() as folder:
        manner = {"lags": lags, "has_history": options.history}
        agency = RealAgency(first, settings, seed, Path(folder), **manner)
        agency.keep_records(HISTORY_YEARS * options.history)
        # Only targets make a year's list depend on how many futures are simulated.
        shares, luck = agency.live(options.years, later_runs=None if options.nhs_poor else 2)
        for fund in settings["funds"]:
            over = np.flatnonzero(agency.spending[fund["name"]] > fund["budget"] + 1)
            agency.broken += [("cap", year, fund["name"]) for year in over]
        years = [year for year in SHOWN if year <= options.years]
        said, cost = agency.forecast()[years], agency.cost() if options.lag else np.nan
        print(
            f"Life {seed}{', with the lag' * lags}: {len(agency.started):,} projects; broken: "
            f"{dict(Counter(rule for rule, *_ in agency.broken)) or 'none'}",
            *agency.broken[:3],
            f"\n  good and poor {(100 * shares[years]).round(2).tolist()}, "
            f"less luck {(100 * (shares - luck)[years]).round(2).tolist()}; cost {cost:,.0f}",
            flush=True,
        )
        return 100 * said, 100 * shares[years], 100 * (shares - luck)[years], cost


def show(name, values):
    """Good and poor shares by life, as their means and standard errors."""
    mean, error = np.mean(values, axis=0), stats.sem(values)
    for measure, means, errors in zip(("good", "poor"), mean.T, error.T, strict=True):
        cells = (
            f"year {y}: {m:5.2f} ± {e:.2f}" for y, m, e in zip(SHOWN, means, errors, strict=False)
        )
        print(f"  {name:38} {measure}  {'   '.join(cells)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("budget")
    parser.add_argument("--lives", type=int, default=10)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--nhs-poor", type=float, help="two funds, and this target for the NHS")
    parser.add_argument(
        "--lag", action="store_true", help="live each life again with lagging ratings"
    )
    parser.add_argument("--spread", type=float, default=0.0, help="the unseen spread of paces")
    parser.add_argument("--history", action="store_true", help="begin with six years of records")
    parser.add_argument("--horizon", type=int, help="end the world in this year, which is quicker")
    parser.add_argument("--seed", type=int, default=0, help="the first life's")
    options = parser.parse_args()
    structures = bridgeopt.read_structures(options.file)
    settings = settings_of(options)
    brief = bridgeopt.Config(
        horizon_years=10, program=bridgeopt.ProgramOptions(after_horizon="nothing")
    )
    first = bridgeopt.plan_program(structures, 0, brief, jobs=1)  # for its paces, weights and needs
    manners = [False, True][: 1 + options.lag]
    lives = [
        [one_life(first, settings, seed, lags, options) for lags in manners]
        for seed in range(options.seed, options.seed + options.lives)
    ]
    results = [
        [np.array(part) for part in zip(*own, strict=True)] for own in zip(*lives, strict=True)
    ]
    for lags, (said, raw, steady, _) in zip(manners, results, strict=True):
        print("With lagging, two-yearly inspections:" if lags else "With yearly inspections:")
        show("forecast", said)
        show("lived", raw)
        show("lived, with luck subtracted", steady)
    if options.lag:
        _, moved, _, dearer = (lagged - prompt for prompt, lagged in zip(*results, strict=True))
        print("What the lag changes, in lives with the same luck:")
        show("lived", moved)
        dearer = dearer / results[0][-1].mean()
        print(f"  cost {dearer.mean():+.2%} ± {stats.sem(dearer):.2%}")


if __name__ == "__main__":
    main()
