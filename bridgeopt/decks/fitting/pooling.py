"""One family fitted to a whole history and to its groups, small groups shrunk toward the whole."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bridgeopt.common.arrays import Floats, Integers, Mask, Texts, random_keys, take
from bridgeopt.decks.fitting.durations import DurationsFamily
from bridgeopt.decks.fitting.linear import LinearFamily
from bridgeopt.decks.fitting.prediction import numbered
from bridgeopt.decks.fitting.spells import DeckRatings, Sightings
from bridgeopt.fitting.backtest import REACH
from bridgeopt.fitting.estimation import Normal, rounded
from bridgeopt.model.deck.deterioration import Deterioration
from bridgeopt.model.ratings import RatingScale

FamilyName = Literal["durations", "linear"]
Family = DurationsFamily | LinearFamily
Ranges = Mapping[str, tuple[float, float]]

OWN_FIT_DROPS = 200
"""A group with this many drops gets every parameter of its own, and a smaller one only a pace."""
LINEAR_DECKS = 4000
"""The linear likelihood reads a random sample of at most this many decks."""
_PACE_DECKS = 300
_LOG_PACES = np.linspace(-2, 2, 21)
_FINE_PACES = np.linspace(-2, 2, 801)
_SPREADS = np.geomspace(0.03, 1.5, 30)


@dataclass(frozen=True)
class GroupFit:
    """A group's model. `pace` is how many times faster than the whole it declines.

    `intervals` holds 95% intervals: of the pace, and of each parameter if the group has its own.
    """

    deterioration: Deterioration
    decks: int
    drops: int
    pace: float
    intervals: Ranges


@dataclass(frozen=True)
class FamilyFit:
    deterioration: Deterioration
    intervals: Ranges
    groups: Mapping[str, GroupFit]

    def for_group(self, name: str) -> Deterioration:
        return self.groups[name].deterioration if name in self.groups else self.deterioration


def _sample(decks: Integers, most: int, seed: int) -> Integers:
    return decks[np.argsort(random_keys(seed, 1, len(decks)))[:most]]


def shrunk_paces(log_likelihoods: Floats) -> Normal:
    """Each group's log pace, from its log likelihood at `_LOG_PACES`.

    Log paces are taken as normal around 0, with a spread that the groups themselves show.
    """
    from scipy.interpolate import CubicSpline

    fine = CubicSpline(_LOG_PACES, log_likelihoods, axis=1)(_FINE_PACES)
    likelihood = np.exp(fine - fine.max(axis=1, keepdims=True))
    priors = np.exp(-((_FINE_PACES / _SPREADS[:, None]) ** 2) / 2)
    priors /= priors.sum(axis=1, keepdims=True)
    evidence = likelihood @ priors.T + 1e-300
    support = np.log(evidence).sum(axis=0) + np.log(_SPREADS) - (_SPREADS / 0.5) ** 2 / 2
    support = np.exp(support - support.max())
    posterior = likelihood * ((support / evidence) @ priors)
    posterior /= posterior.sum(axis=1, keepdims=True)
    mean = posterior @ _FINE_PACES
    return Normal(mean, np.sqrt(np.maximum(posterior @ _FINE_PACES**2 - mean**2, 0)))


def fit_family(
    name: FamilyName, records: DeckRatings, groups: Texts, scale: RatingScale, seed: int
) -> FamilyFit:
    """`groups` names the group of every deck number; "" is none."""
    sightings = Sightings.of(records)

    def family_of(decks: Integers) -> Family:
        if name == "linear":
            return LinearFamily(take(sightings, rows_of(decks)), scale)
        return DurationsFamily(take(sightings, rows_of(decks)), scale)

    def rows_of(decks: Integers) -> Mask:
        return (np.bincount(decks, minlength=len(groups)) > 0)[sightings.deck]

    def sampled(decks: Integers, most: int) -> Integers:
        return _sample(decks, most, seed) if name == "linear" else decks

    present = np.flatnonzero(np.bincount(records.deck))
    family = family_of(sampled(present, LINEAR_DECKS))
    prior = family.prior()
    whole = family.fit(prior)
    names, group = numbered(groups)
    members = {index: present[group[present] == index] for index in np.unique(group[present])}
    fits = {}
    if len(members) > 1:
        paced = family_of(np.concatenate([sampled(m, _PACE_DECKS) for m in members.values()]))
        profiles = (paced.log_likelihoods(family.paced(whole.mean, pace)) for pace in _LOG_PACES)
        totals = [np.bincount(group[decks], terms, len(names)) for decks, terms in profiles]
        paces = shrunk_paces(np.transpose(totals))
        spells = sightings.spells()
        drops = np.bincount(group[spells.deck[spells.has_dropped]], minlength=len(names))
        for index, decks in members.items():
            if not names[index]:
                continue
            log_pace, error = paces.mean[index], REACH * paces.sd[index]
            pace, low, high = map(rounded, np.exp([log_pace, log_pace - error, log_pace + error]))
            parameters, intervals = family.paced(whole.mean, log_pace), {"pace": (low, high)}
            if drops[index] >= OWN_FIT_DROPS:
                posterior = family_of(sampled(decks, LINEAR_DECKS)).fit(
                    Normal(parameters, prior.sd / 2)
                )
                parameters, intervals = posterior.mean, intervals | family.ranges(posterior, REACH)
            model = family.model(parameters)
            fits[names[index]] = GroupFit(model, len(decks), int(drops[index]), pace, intervals)
    return FamilyFit(family.model(whole.mean), family.ranges(whole, REACH), fits)
