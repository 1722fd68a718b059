"""Tables 3.1 to 3.4 and figure 3.2: schedules for the 20 bridges."""

from functools import cache
from typing import Any

import numpy as np
from output_folder import Run, columns, near, rises, series, verdict

import bridgeopt
from bridgeopt.reports.style import BLUE, GREEN, GREY, ORANGE

BRIDGES = bridgeopt.twenty_bridges()
PUBLISHED_BUDGETS = (1_286_000, 646_000)


def _described(law: Any) -> str:
    if isinstance(law, bridgeopt.Uniform):
        return f"uniform, {law.min:g} to {law.max:g}"
    return f"lognormal, mean {law.mean:g}, sd {law.sd:g}"


def distributions(run: Run) -> None:
    deck = bridgeopt.reference_deck()
    decline, (work,) = deck.deterioration, deck.maintenance
    laws = {
        "β₀": decline.initial_beta,
        "t_I (years)": decline.onset_years,
        "δ (1/year)": decline.rate,
        "t_PD (years)": work.duration_years,
        "θ (1/year)": work.rate,
        "γ": work.gain,
    }
    run.table("table_3.1", columns(Variable=laws, Distribution=map(_described, laws.values())))


def deterioration_parameters(run: Run) -> None:
    rows = []
    for first in range(0, len(BRIDGES), 4):
        deck = BRIDGES[first]
        laws = {
            "t_I (years)": deck.deterioration.onset_years,
            "δ (1/year)": deck.deterioration.rate,
        }
        for work in deck.maintenance:
            laws |= {f"γ, {work.name}": work.gain, f"t_PD, {work.name}": work.duration_years}
        described = {name: _described(law) for name, law in laws.items()}
        rows.append({"Bridges": f"{first + 1} to {first + 4}", **described})
    run.table("table_3.2", rows)


def unit_costs(run: Run) -> None:
    rows = []
    for first, deck in enumerate(BRIDGES[:4], start=1):
        actions = zip(deck.action_names[1:], deck.actions, strict=True)
        costs = {f"{name} ($/m²)": f"{float(action.cost(8)):.0f}" for name, action in actions}
        rows.append({"Bridges": ", ".join(map(str, range(first, len(BRIDGES) + 1, 4))), **costs})
    run.table("table_3.3", rows)


def _trials(run: Run) -> int:
    return run.size(10_000, 256)


@cache
def _search(run: Run, budget: int | None = None) -> bridgeopt.ScheduleResult:
    options = bridgeopt.ScheduleOptions(
        trials=_trials(run),
        confirming_trials=run.size(None, 1000),
        effort=run.size(1.0, 0.1),
        irregular="if_needed" if budget and not run.quick else "never",
    )
    config = bridgeopt.Config(schedule=options)
    return bridgeopt.optimize_schedules(yearly_budget=budget, config=config, seed=run.seed)


@cache
def _published(run: Run) -> bridgeopt.Combination:
    policies = bridgeopt.published_policies()
    return bridgeopt.evaluate_schedules(BRIDGES, policies, trials=_trials(run), seed=run.seed)


def _policy_columns(combination: bridgeopt.Combination, bridge: int, prefix: str) -> dict[str, Any]:
    policy = combination.policies[bridge]
    named = {
        "inspection_interval": policy.inspection_interval,
        "threshold": policy.threshold,
        "maintenance_type": policy.maintenance_type,
        "maintenance_interval": policy.maintenance_interval,
        "blocked_years": policy.blocked_years,
        "first_inspection_year": policy.first_inspection_year,
        "first_maintenance_year": policy.first_maintenance_year,
        "cost": combination.cost[bridge],
        "failure_probability": combination.failure_probability[bridge],
    }
    return {f"{prefix}_{name}": value for name, value in named.items()}


def optimal_policies(run: Run) -> None:
    """Table 3.4: the published policies, evaluated, beside those that our search finds."""
    both = {"published": _published(run), "ours": _search(run).lower}
    rows, data = [], []
    for bridge in range(len(BRIDGES)):
        row: dict[str, Any] = {"Bridge": bridge + 1}
        data.append({"bridge": bridge + 1})
        for name, combination in both.items():
            cells = list((own := _policy_columns(combination, bridge, name)).values())
            row[name.capitalize()] = series(cells[:5], "g")
            row[f"Cost, {name} (k$)"] = f"{combination.cost[bridge] / 1e3:,.0f}"
            data[-1] |= own
        rows.append(row)
    run.table("table_3.4", rows, data)
    _claim_policies(run, both["published"], both["ours"])
    _claim_sampling(run, both["published"])


def _claim_policies(
    run: Run, published: bridgeopt.Combination, ours: bridgeopt.Combination
) -> None:
    run.claim(
        "3.4.2",
        "Cost of the cheapest policies (table 3.4)",
        "20 million $",
        f"{published.expected_cost / 1e6:.1f} million $ for the published policies, "
        f"{ours.expected_cost / 1e6:.1f} for ours",
        verdict(
            near(published.expected_cost, 20e6),
            note="Inspections cost an assumed 1,000 $. Our search has more policies and chooses "
            "each schedule's first year.",
        ),
    )
    run.claim(
        "3.4.1",
        "Each bridge's probability of failure",
        "At most 1e-05",
        f"Up to {published.failure_probability.max():.2e} for the published policies, "
        f"{ours.failure_probability.max():.2e} for ours",
        verdict(
            *(each.failure_probability.max() <= 1e-5 for each in (published, ours)),
            otherwise="An estimate from 10,000 trials can fall on either side of the limit.",
        ),
    )
    replacement = float(BRIDGES[0].replacement.cost(8)) * BRIDGES[0].area_m2
    share = (5 * replacement * ours.failure_probability / ours.cost).max()
    run.claim(
        "3.4.2",
        "A failure cost of up to five replacements changes nothing",
        "No change",
        f"It is at most {share:.2%} of any bridge's cost",
        verdict(share < 0.01, note="The limit on the probability of failure caps this term."),
    )
    by_speed = [ours.policies[bridge - 1] for bridge in (10, 6, 2, 14, 18)]
    for name, label, values in (
        ("maintenance_interval", "maintenance intervals", "5 / 7 / 10 / 13 / 24"),
        ("blocked_years", "blocked periods", "2 / 6 / 10 / 10 / 10"),
    ):
        years = [getattr(policy, name) for policy in by_speed]
        run.claim(
            "3.4.2",
            f"Faster decks have shorter {label} (bridges 10 / 6 / 2 / 14 / 18)",
            f"{values} years",
            f"{series(years, 'd')} years",
            verdict(rises(years), note="We search more values, and first years too."),
        )
    intervals = [policy.maintenance_interval or np.inf for policy in ours.policies[12:]]
    types = [policy.maintenance_type for policy in ours.policies[4:8]]
    run.claim(
        "3.4.2",
        "Dearer maintenance is done less often (intervals of bridges 13 to 20)",
        "13 / 13 / 15 / 15 / 20 / 24 / never / never",
        series([policy.maintenance_interval or "never" for policy in ours.policies[12:]], ""),
        verdict(
            rises(intervals),
            otherwise="With a free first year, maintenance can start late, and then pays even at "
            "the higher price.",
        ),
    )
    run.claim(
        "3.4.2",
        "Type 2 is chosen where it is relatively cheap (types of bridges 5 to 8)",
        "2 / 1 / 2 / 1",
        f"{series(types, 'd')}; the published "
        f"policy of bridge 6 costs {1 - published.cost[5] / published.cost[4]:.0%} less than that "
        "of bridge 5",
        verdict(
            types == [2, 1, 2, 1],
            otherwise="Bridges 5 and 6 differ only in the cost of type 2, so bridge 5 can follow "
            "bridge 6's policy at the same cost. We do not know the cause.",
        ),
    )


def _claim_sampling(run: Run, published: bridgeopt.Combination) -> None:
    twins = bridgeopt.evaluate_schedules(
        [BRIDGES[16]] * 2, published.policies[16:18], trials=10 * _trials(run), seed=run.seed
    )
    run.claim(
        "3.4.2",
        "The different policies of bridges 17 and 18 cost about the same",
        "Within 1% at 100,000 trials",
        f"{twins.cost.max() / twins.cost.min() - 1:.1%} apart",
        verdict(
            twins.cost.max() <= 1.01 * twins.cost.min(),
            otherwise="Bridge 17's policy inspects every year, so the gap depends on the "
            "inspection cost, which is not published.",
        ),
    )
    run.claim(
        "3.4.2",
        "The coefficient of variation of a cost at 10,000 trials",
        "Should be much less than 1",
        f"At most {published.coefficient_of_variation.max():.4f}",
        verdict(published.coefficient_of_variation.max() < 0.1),
    )
    chances = []
    for years in (50, 32):
        deck, policy = bridgeopt.replacement_example(years)
        trial = bridgeopt.evaluate_schedules([deck], [policy], trials=_trials(run), seed=run.seed)
        chances.append(trial.replacements[0])
    run.claim(
        "3.4.2",
        "Replacements in the one-bridge example",
        "One, with probability 0.75, in 50 years",
        f"{chances[0]:.2f} on average in 50 years; {chances[1]:.2f} in 32",
        verdict(
            near(chances[0], 0.75),
            otherwise="The slowest deck falls from 8 to 4 in 40 years."
            + " The published split is that of 32 years." * near(chances[1], 0.75),
        ),
    )


def yearly_costs(run: Run) -> None:
    """Figure 3.2, and under it the plans that we find for the published budgets."""
    published, free = _published(run), _search(run)
    budgets = run.size(PUBLISHED_BUDGETS, PUBLISHED_BUDGETS[:1])
    fitted = {budget: _search(run, budget) for budget in budgets}
    lines = {
        "(A) The combinations of equations 3.6 and 3.8": {
            "Table 3.4 as published": (published, GREY, ":"),
            "Our lower combination": (free.lower, BLUE, "-"),
            "Our upper combination": (free.upper, ORANGE, "--"),
        },
        "(B) Our plans for the published budgets (thin lines)": {
            f"For {budget:,} $ a year": (result.plan, *look)
            for (budget, result), look in zip(
                fitted.items(), ((BLUE, "-"), (GREEN, "--")), strict=False
            )
        },
    }
    years, totals = np.arange(len(published.yearly_total)), {}
    with run.figure("3.2", 7.6, 5.8) as figure:
        panels = figure.subplots(2, 1, sharex=True)
        for axes, (title, own) in zip(panels, lines.items(), strict=True):
            for label, (combination, colour, line) in own.items():
                totals[label] = total = combination.yearly_total
                axes.plot(years, total / 1e6, line, color=colour, linewidth=1.3, label=label)
            axes.set(title=title, ylabel="Expected cost ($ million a year)")
            axes.set_ylim(0, 1.2 * axes.get_ylim()[1])
            axes.legend(loc="upper left", ncols=3)
        for budget in budgets:
            panels[1].axhline(budget / 1e6, color=GREY, linewidth=0.7)
        panels[1].set_xlabel("Year")
    run.data("figure_3.2", columns(year=years, **totals))
    _claim_budgets(run, published, free, fitted)


def _claim_budgets(
    run: Run,
    published: bridgeopt.Combination,
    free: bridgeopt.ScheduleResult,
    fitted: dict[int, bridgeopt.ScheduleResult],
) -> None:
    run.claim(
        "3.4.2",
        "Peak yearly cost of the cheapest policies (figure 3.2)",
        "1,286,000 $",
        f"{round(published.peak_yearly_cost, -3):,.0f} $ for table 3.4, "
        f"{round(free.lower.peak_yearly_cost, -3):,.0f} for ours",
        verdict(
            near(published.peak_yearly_cost, PUBLISHED_BUDGETS[0]),
            otherwise="Table 3.4 gives no first years; counted from year 0, its schedules "
            "coincide. The published peak needs staggered schedules.",
        ),
    )
    run.claim(
        "3.4.2",
        "The upper combination (equation 3.8)",
        "23 million $, 15% above the lower, with half its peak: 646,000 $",
        f"{free.upper.expected_cost / 1e6:.1f} million $, "
        f"{free.upper.expected_cost / free.lower.expected_cost - 1:.0%} above, with a peak of "
        f"{round(free.upper.peak_yearly_cost, -3):,.0f} $",
        verdict(
            near(free.upper.expected_cost, 23e6),
            near(free.upper.peak_yearly_cost, PUBLISHED_BUDGETS[1]),
            otherwise="The rule flattens each bridge alone, whatever that costs, so its result "
            "depends on the list of policies, which is not published.",
        ),
    )
    for budget, result in fitted.items():
        peak = f"{round(result.plan.peak_yearly_cost, -3):,.0f} $"
        run.claim(
            "3.4.2",
            f"A plan exists for {budget:,} $ a year, near the lower bound",
            "Yes, within 15%",
            ("Yes" if result.status == "feasible" else "None found; the closest")
            + f": {result.expected_cost / 1e6:.1f} million $, peak {peak}, "
            f"{result.expected_cost / result.lower.expected_cost - 1:.1%} above the cheapest "
            "policies that this search found",
            verdict(
                result.status == "feasible"
                and result.expected_cost <= 1.15 * result.lower.expected_cost,
                note="We choose all bridges' schedules together against the budget, in place of "
                "equation 3.8. The search is not exhaustive.",
            ),
        )
    run.claim(
        "3.3.2",
        "Policies considered",
        "About 200 a bridge",
        f"{free.policies_screened:,} screened for the 20 bridges",
        verdict(
            near(free.policies_screened / len(BRIDGES), 200),
            otherwise="First years and finer thresholds enlarge the search.",
        ),
    )
