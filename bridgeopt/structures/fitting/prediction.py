"""Each structure's chances of each rating, year by year, by a backward recursion."""

import numpy as np

from bridgeopt.common.arrays import Floats, Integers
from bridgeopt.model.inventory.structures import ABSENT
from bridgeopt.model.ratings import RATINGS
from bridgeopt.model.structure.components import COMPONENTS, StructureDecline
from bridgeopt.model.structure.growth import UsualWork
from bridgeopt.structures.decline.intervals import Ratings
from bridgeopt.structures.decline.projection import cases, groups


def predict_ratings(
    decline: StructureDecline,
    ratings: Ratings,
    mean: Floats,
    spread: Floats,
    years: int,
    *,
    work: UsualWork | None = None,
    component: int | None = None,
    worst: bool = False,
) -> tuple[Floats, Integers]:
    """Probabilities, (cases, years + 1, ratings), and each structure's case.

    They are of the lowest rating, or of a `component` that every structure has, or with `worst` of
    the lowest reached so far. With `work`, they hold if the structure keeps its number.
    """
    if component is not None and work is None:  # then the others have no bearing on it
        is_kept = np.arange(len(COMPONENTS)) == component
        ratings = np.where(is_kept, ratings, ABSENT).astype(np.int8)
    first, case = cases(ratings, mean, spread)
    at_least = np.zeros((len(first), years + 1, RATINGS + 1))
    for rows, year, cells, weights in groups(
        decline, work, ratings[first], mean[first], spread[first]
    ):
        rating = year.lowest if component is None else year.ratings[year.present[:component].sum()]
        is_above = rating >= np.arange(RATINGS)[:, None, None]
        chances = is_above * np.ones(year.shape)
        for ahead in range(years + 1):
            if ahead:
                chances = year.earlier(chances) * (is_above if worst else 1)
            by_case = np.einsum("fcn,cn->cf", chances.reshape(RATINGS, -1)[:, cells], weights)
            at_least[rows, ahead, :-1] = by_case / np.maximum(by_case[:, :1], 1e-300)
    at_least[:, :, 0] = 1
    return np.maximum(at_least[..., :-1] - at_least[..., 1:], 0), case
