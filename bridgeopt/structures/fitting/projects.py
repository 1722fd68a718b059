"""What each treatment does and costs, from the projects on record.

A project's cost is taken as `fixed_cost + cost · area` times an error with a mean of 1, and is
fitted by a gamma regression. Its effect is the change in the ratings from just before it to just
after. The 90% intervals come from resampling the projects.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, Mask, Texts, take
from bridgeopt.common.errors import InputError, require
from bridgeopt.fitting.estimation import rounded
from bridgeopt.model.inventory.structures import ABSENT
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.model.structure.treatments import Treatment
from bridgeopt.structures.decline.intervals import RATING_LAG_YEARS, Ratings, Works, first_row_after
from bridgeopt.structures.fitting.evidence import Past

FEWEST_PROJECTS = 15
_NEAR_YEARS = 3  # ratings further than this from a project do not show what it did
_LONGEST_PROJECT = 15
_RESAMPLES, _MOST_PROJECTS, _ROUNDS = 400, 2000, 25
CAPITAL_WORK = ("rehabilitation", "reconstruction")


@dataclass(frozen=True)
class Estimate:
    value: float
    interval: tuple[float, float]
    projects: int


@dataclass(frozen=True)
class TreatmentFit:
    """What the projects of one kind show, and what `verdict` says became of it.

    `is_named` is False where the kind was guessed from the rise that followed. `rise` and `after`
    are each component's mean gain and mean rating afterward.
    """

    projects: int
    verdict: str
    is_named: bool = False
    fixed_cost: Estimate | None = None
    cost: Estimate | None = None
    median_cost_per_m2: Estimate | None = None
    rise: Mapping[str, Estimate] = field(default_factory=dict)
    after: Mapping[str, Estimate] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class PastProjects:
    """`action` is "" where no record names it. Ratings are absent where none is near enough."""

    action: Texts
    cost: Floats
    area_m2: Floats
    before: Ratings
    after: Ratings

    def __len__(self) -> int:
        return len(self.action)

    @property
    def is_rated(self) -> Mask:
        return np.asarray((self.before != ABSENT).any(axis=1))

    @classmethod
    def of(cls, past: Past, action: Texts, cost: Floats) -> "PastProjects":
        """`action` and `cost` belong to `past.works`, whose structures all have rows."""
        rows, works = past.rows, past.works
        first = first_row_after(rows.unit, rows.year, works.unit, works.start) - 1
        last = first_row_after(rows.unit, rows.year, works.unit, works.end + _NEAR_YEARS) - 1
        opening = np.searchsorted(rows.unit, works.unit)
        is_rated = (first >= opening) & (rows.year[first] >= works.start - _NEAR_YEARS)
        is_rated &= (rows.year[last] > works.end) & (works.end - works.start <= _LONGEST_PROJECT)
        # An agency's rating for the year of the work may already show it.
        first -= (first > opening) & (rows.year[first] == works.start)
        before, after = _around(past, first, np.where(is_rated, last, first))
        is_seen = (is_rated & ~_overlaps(works))[:, None] & (before != ABSENT) & (after != ABSENT)
        area = past.history.area_m2[np.maximum(first, opening)]
        return cls(action, cost, area, *(np.where(is_seen, r, ABSENT) for r in (before, after)))


def _around(past: Past, first: Integers, last: Integers) -> tuple[Ratings, Ratings]:
    """The ratings on either side of the largest rise among these rows, else of the first year."""
    span = np.arange(max(int(np.max(last - first, initial=0)), 1) + 1)
    ratings = past.rows.ratings[np.minimum(first[:, None] + span, last[:, None])]
    is_paired = (ratings[:, 1:] != ABSENT) & (ratings[:, :-1] != ABSENT)
    step = (np.maximum(np.diff(ratings, axis=1), 0) * is_paired).sum(axis=2).argmax(axis=1)
    each = np.arange(len(first))
    return ratings[each, step], ratings[each, step + 1]


def _overlaps(works: Works) -> Mask:
    """Projects so near another on the same structure that their effects cannot be told apart."""
    order = np.lexsort((works.start, works.unit))
    unit, start, end = works.unit[order], works.start[order], works.end[order]
    is_close = (unit[1:] == unit[:-1]) & (start[1:] <= end[:-1] + RATING_LAG_YEARS)
    overlaps = np.zeros(len(unit), bool)
    overlaps[order[1:][is_close]] = overlaps[order[:-1][is_close]] = True
    return overlaps


def fit_treatments(
    projects: PastProjects, treatments: tuple[Treatment, ...], seed: int
) -> tuple[dict[str, TreatmentFit], tuple[Treatment, ...], dict[str, int]]:
    """Each kind's estimates, the treatments with the sound ones put in, and the projects' fates."""
    known = {treatment.name.strip().casefold(): treatment for treatment in treatments}
    named = np.array([action.strip().casefold() for action in projects.action], object)
    guessed = np.array([*known, ""], object)[_likeliest(projects, treatments)]
    guessed[named != ""] = ""
    fits, updated = {}, dict(known)
    common = {name for name, count in Counter(named.tolist()).items() if count >= FEWEST_PROJECTS}
    for key in [*known, *sorted(common - {"", *known})]:
        is_named = np.sum(named == key) >= min(FEWEST_PROJECTS, max(np.sum(guessed == key), 1))
        of_kind = take(projects, (named if is_named else guessed) == key)
        fit = _estimated(of_kind, bool(is_named), np.random.default_rng(seed))
        if fit.is_named and (fit.cost or fit.rise):
            if key in known:
                updated[key], verdict = _corrected(known[key], fit, of_kind)
            else:
                verdict = "estimated only: no configured treatment has this name"
            fit = replace(fit, verdict=verdict)
        fits[known[key].name if key in known else key] = fit
    fates = {
        "named": named != "",
        "no_ratings_near": ~projects.is_rated,
        "no_rise_followed": ~(projects.after > projects.before).any(axis=1),
        "kind_guessed": guessed != "",
        "like_no_treatment": np.ones(len(projects), bool),
    }
    counts = np.bincount(np.argmax(list(fates.values()), axis=0), minlength=len(fates))
    return fits, tuple(updated.values()), dict(zip(fates, counts.tolist(), strict=True))


def _likeliest(projects: PastProjects, treatments: tuple[Treatment, ...]) -> Integers:
    """The capital treatment that best explains each rise, or -1 if none does better than no work.

    Preservation is never guessed: a costly project that gained one rating is no thin overlay.
    """
    is_seen = projects.before != ABSENT

    def miss(expected: Ratings) -> Floats:
        return np.sum(is_seen * (expected - projects.after.astype(float)) ** 2, axis=1)

    misses = [miss(projects.before)]
    for treatment in treatments:
        lifts = np.array([[treatment.lifted(c, r) for r in range(RATINGS)] for c in COMPONENTS])
        own_miss = miss(lifts[np.arange(len(COMPONENTS)), projects.before])
        is_possible = (own_miss <= 2 * is_seen.sum(axis=1)) & (treatment.work_type in CAPITAL_WORK)
        misses.append(np.where(is_possible, own_miss, np.inf))
    return np.argmin(misses, axis=0) - 1


def _estimated(projects: PastProjects, is_named: bool, random: np.random.Generator) -> TreatmentFit:
    def resampled(rows: Mask) -> Integers:
        """The rows themselves, and then each resample of them."""
        picked = np.flatnonzero(rows)
        picked = np.sort(random.permutation(picked)[:_MOST_PROJECTS])
        return np.vstack([picked, random.choice(picked, (_RESAMPLES, len(picked)))])

    def estimate(values: Floats, rows: Integers) -> Estimate:
        low, high = (rounded(end, 3) for end in np.quantile(values[1:], [0.05, 0.95]))
        return Estimate(rounded(values[0], 3), (low, high), rows.shape[1])

    rise, after = {}, {}
    for name, start, end in zip(COMPONENTS, projects.before.T, projects.after.T, strict=True):
        if np.sum(start != ABSENT) >= FEWEST_PROJECTS:
            rows = resampled(start != ABSENT)
            rise[name] = estimate((end - start)[rows].mean(axis=1), rows)
            after[name] = estimate(end[rows].mean(axis=1), rows)
    verdict = "estimated only: its projects were recognized by the rise that followed"
    fit = TreatmentFit(len(projects), verdict, is_named, rise=rise, after=after)
    if np.sum(is_priced := (projects.cost > 0) & (projects.area_m2 > 0)) >= FEWEST_PROJECTS:
        rows = resampled(is_priced)
        cost, area = projects.cost[rows], projects.area_m2[rows]
        fixed, unit = (estimate(part, rows) for part in cost_line(cost, area))
        median = estimate(np.median(cost / area, axis=1), rows)
        return replace(fit, fixed_cost=fixed, cost=unit, median_cost_per_m2=median)
    if rise:
        return fit
    return replace(
        fit, verdict=f"the data cannot speak for it: it takes {FEWEST_PROJECTS} projects"
    )


def cost_line(cost: Floats, area: Floats) -> tuple[Floats, Floats]:
    """The fixed and the unit cost of each row of projects, neither below 0.

    The fixed part's share at the middle area is found by halving, on the gamma likelihood's slope.
    """
    middle = np.median(area, axis=1, keepdims=True)
    relative, low, high = area / middle, np.zeros_like(middle), np.ones_like(middle)
    for _ in range(_ROUNDS):
        share = (low + high) / 2
        shape = share + (1 - share) * relative
        level = np.mean(cost / shape, axis=1, keepdims=True)
        slope = np.sum((cost / shape / level - 1) * (1 - relative) / shape, axis=1, keepdims=True)
        low, high = np.where(slope > 0, share, low), np.where(slope > 0, high, share)
    return np.round(level * share)[:, 0], (level * (1 - share) / middle)[:, 0]


def _corrected(
    treatment: Treatment, fit: TreatmentFit, projects: PastProjects
) -> tuple[Treatment, str]:
    """The treatment with the fitted costs, and with each component's median effect."""
    parts, doubt = [], ""
    if fit.cost and fit.fixed_cost:
        try:
            treatment = replace(treatment, cost=fit.cost.value, fixed_cost=fit.fixed_cost.value)
            parts.append(f"costs fitted to {fit.cost.projects:,} projects, in dollars of their day")
        except InputError:
            doubt = "; its costs are beyond belief, so the configured ones stay"
    sets, raises = dict(treatment.sets), dict(treatment.raises)
    for name in fit.rise:
        start, end = (
            ratings[:, COMPONENTS.index(name)] for ratings in (projects.before, projects.after)
        )
        start, end = start[start != ABSENT], end[start != ABSENT]
        is_set = sets.pop(name, None) is not None
        raises.pop(name, None)
        # Rounded up, because a year's decline may already have followed the work.
        if (gain := int(np.ceil(np.median(end - start)))) > 0:
            if is_set:
                sets[name] = int(np.ceil(np.median(end)))
            else:
                raises[name] = gain
    if fit.rise:
        try:
            require(sets or raises or not (treatment.sets or treatment.raises), "it lifts nothing")
            treatment = replace(treatment, sets=sets, raises=raises)
            parts.append(f"effect fitted to {int(projects.is_rated.sum()):,} projects")
        except InputError:
            doubt = "; most of its projects gained no rating, so the configured effect stays"
    if not parts:
        return treatment, f"estimated only{doubt}"
    rest = f". The rest: {treatment.source}" if treatment.source and len(parts) == 1 else ""
    source = f"Your records: {'; '.join(parts)}{rest}"
    return replace(treatment, source=source), f"written: {'; '.join(parts)}{doubt}"
