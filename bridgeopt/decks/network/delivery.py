"""Each deck's policy at its threshold: followed on the Markov model, tried on the continuous."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from bridgeopt._kernels.decks import cases as kernel
from bridgeopt.common.arrays import Floats, Integers, Mask, distinct, random_keys
from bridgeopt.common.parallel import Progress, run_tasks, threads_per_task
from bridgeopt.decks.facility.evaluation import ACTING, AGENCY, BELOW, GOOD, POOR, TrialSetting
from bridgeopt.decks.network.batches import Batch, split_into_batches
from bridgeopt.decks.network.portfolio import Portfolio
from bridgeopt.decks.network.work import FirstUses
from bridgeopt.decks.results import BAND, LOOK_AHEAD_YEARS, DeckOutlook
from bridgeopt.decks.sampling import deck_samplers
from bridgeopt.model.ratings import RatingScale

_TRIAL_STREAM, _SHORT_STREAM, _CASE_STREAM = 2, 3, 4
_TRIALS_IN_ALL, _FEWEST_TRIALS, _MOST_TRIALS = 300_000, 24, 20_000
_FEWEST_SHORT_TRIALS = 100
_CASES_PER_BATCH = 256


@dataclass(frozen=True, eq=False)
class _Task:
    batch: Batch
    salts: NDArray[np.uint64]
    sizes: Floats  # (4, cases): sums over each case's decks of priced area, area, and their squares


@dataclass(frozen=True, eq=False)
class _Sums:
    """By year. `shares` is the area that is good, fair, poor and below the threshold."""

    yearly_cost: Floats
    spending: Floats
    spending_variance: Floats
    shares: Floats
    share_variances: Floats
    treated_area_m2: Floats


@dataclass(frozen=True, eq=False)
class Delivery:
    """By deck, in dollars; but `yearly_cost` and `outlook`, which are the network's."""

    action: Integers
    action_cost: Floats
    cost_if_waiting: Floats
    is_at_risk: Mask
    simulated_cost: Floats
    breach_probability: Floats
    standard_error: float
    first_uses: FirstUses
    yearly_cost: Floats
    outlook: DeckOutlook


def deliver(
    portfolio: Portfolio,
    thresholds: Floats,
    levels: Integers,
    *,
    seed: int,
    jobs: int | None,
    executor: Executor | None,
    progress: Progress,
) -> Delivery:
    """`levels` picks each deck's threshold."""
    batches, case = split_into_batches(portfolio, levels, _CASES_PER_BATCH)
    count, priced, area = batches[-1].cases.stop, portfolio.priced_area, portfolio.inventory.area_m2
    sizes = np.array(
        [np.bincount(case, size) for size in (priced, area, priced**2, area**2)], float
    )
    salts = random_keys(seed, _CASE_STREAM, count)
    trials = int(np.clip(_TRIALS_IN_ALL // count, _FEWEST_TRIALS, _MOST_TRIALS))
    study = partial(
        _study,
        thresholds=thresholds,
        scale=portfolio.config.rating_scale,
        trials=trials,
        seed=seed,
        threads=threads_per_task(batches, jobs),
    )
    tasks = [_Task(batch, salts[batch.cases], sizes[:, batch.cases]) for batch in batches]
    done = run_tasks(
        study, tasks, jobs=jobs, executor=executor, progress=progress, stage="Simulating"
    )
    by_case = {name: np.concatenate([part[name] for part, _ in done]) for name in done[0][0]}
    sums = _Sums(*(np.sum([vars(part)[name] for _, part in done], 0) for name in vars(done[0][1])))
    return Delivery(
        action=by_case["action"][case],
        action_cost=by_case["action_cost"][case] * priced,
        cost_if_waiting=by_case["waiting"][case] * priced,
        is_at_risk=by_case["is_at_risk"][case],
        simulated_cost=by_case["mean_cost"][case] * priced,
        breach_probability=by_case["breach"][case],
        standard_error=float(np.sqrt(by_case["cost_variance"] @ sizes[0] ** 2 / trials)),
        first_uses=FirstUses(
            by_case["probability"][case],
            by_case["median_year"][case],
            by_case["use_cost"][case] * priced[:, None],
        ),
        yearly_cost=sums.yearly_cost,
        outlook=_outlook(sums, area.sum()),
    )


def _outlook(sums: _Sums, area_m2: float) -> DeckOutlook:
    """Decks are independent here, so the bands come from the variances of sums."""
    scores = np.r_[0.0, ndtri(BAND)][:, None]
    good, fair, poor, below = (
        np.clip((mean + scores * np.sqrt(variance)) / area_m2, 0, 1)
        for mean, variance in zip(sums.shares, sums.share_variances, strict=True)
    )
    spending = np.maximum(sums.spending + scores * np.sqrt(sums.spending_variance), 0)
    return DeckOutlook(spending, good, fair, poor, below, sums.treated_area_m2)


def _kernel_jobs(batch: Batch) -> NDArray[np.int32]:
    """Runs of cases that share one solve. A long run is cut up, so that threads can share it."""
    run = distinct(batch.variant, batch.level)[1]
    place = np.arange(len(run)) - np.searchsorted(run, run)
    first = np.flatnonzero(place % 16 == 0)
    columns = (batch.variant[first], batch.level[first], first, np.r_[first[1:], len(run)])
    return np.column_stack(columns).astype(np.int32)


def _study(
    task: _Task,
    thresholds: Floats,
    scale: RatingScale,
    trials: int,
    seed: int,
    threads: int,
) -> tuple[dict[str, np.ndarray], _Sums]:
    batch, mdp = task.batch, task.batch.mdp()
    deck, space, count = mdp.deck, mdp.space, len(batch.variant)
    years, actions = deck.horizon_years, len(deck.actions)
    setting = TrialSetting.of(deck, deck_samplers(deck, batch.overrides), space, scale)
    starts, bins = batch.known.starts(space), batch.known.bins(space.grid)
    wait_from, act_from = mdp.safe_bins(thresholds)
    short_trials = max(trials, _FEWEST_SHORT_TRIALS)

    waiting, user = np.empty(count, np.float32), np.zeros((count, years))
    agency, acting = np.zeros((2, count, years, actions))
    costs, crossed = np.empty((count, trials)), np.empty((count, trials), np.uint8)
    tallies = setting.tallies(count)
    short = setting.tallies(count, min(LOOK_AHEAD_YEARS + 1, years))
    kernel.study(
        mdp,
        setting,
        wait_from,
        act_from,
        thresholds,
        _kernel_jobs(batch),
        starts,
        bins,
        task.salts,
        random_keys(seed, _TRIAL_STREAM, trials),
        random_keys(seed, _SHORT_STREAM, short_trials),
        mdp.scratch(threads),
        np.empty((threads, years * space.rows * space.grid.width), np.uint8),
        np.empty((threads, years * len(space.menu_entry) * space.grid.width), np.uint8),
        waiting,
        agency,
        user,
        acting,
        costs,
        crossed,
        tallies,
        short,
    )

    _, first_uses, first_costs = np.split(short[..., ACTING:] / short_trials, 3, axis=2)
    uses = FirstUses.from_chances(first_uses, first_costs)
    by_case = {
        "action": (acting[:, 0] > 0) @ np.arange(1, actions + 1),
        "action_cost": agency[:, 0].sum(axis=1),
        "waiting": waiting,
        "is_at_risk": bins < wait_from[batch.variant, batch.level, space.kind[starts["row"]]],
        "mean_cost": costs.mean(axis=1),
        "cost_variance": costs.var(axis=1, ddof=1),
        "breach": crossed.mean(axis=1),
        "probability": uses.probability,
        "median_year": uses.median_year,
        "use_cost": uses.mean_cost,
    }
    return by_case, _sums(task.sizes, agency, user, acting, tallies[:, :-1] / trials, trials)


def _sums(
    sizes: Floats, agency: Floats, user: Floats, acting: Floats, rates: Floats, trials: int
) -> _Sums:
    priced, area, priced_squares, area_squares = sizes

    def total(size: Floats, values: Floats) -> Floats:
        return np.einsum("c,c...->...", size, values)  # not BLAS, whose sums vary with its threads

    good, poor = rates[..., GOOD], rates[..., POOR]
    shares = np.stack([good, np.maximum(1 - good - poor, 0), poor, rates[..., BELOW]], axis=1)
    # An action's cost varies little beside the chance of needing it at all.
    mean_square = (agency**2 / np.maximum(acting, 1e-300)).sum(axis=2)
    variance = np.maximum(mean_square - agency.sum(axis=2) ** 2, 0)
    return _Sums(
        yearly_cost=total(priced, agency.sum(axis=2) + user),
        spending=total(priced, rates[..., AGENCY]),
        spending_variance=total(priced_squares, variance),
        shares=total(area, shares),
        share_variances=total(area_squares, shares * (1 - shares)) * trials / (trials - 1),
        treated_area_m2=total(area, rates[..., ACTING : ACTING + acting.shape[2]]),
    )
