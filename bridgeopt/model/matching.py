"""Finding the deck or structure that a record of another file is about."""

from collections import Counter

import numpy as np

from bridgeopt._arrays import Integers
from bridgeopt.model.columns import Texts


def match_ids(own_ids: Texts, own_states: Texts, ids: Texts, states: Texts) -> Integers:
    """Each record's place among `own_ids`, or -1. A state counts where both sides give one."""
    if not len(ids):
        return np.zeros(0, np.int64)
    own = list(zip((state.lstrip("0") for state in own_states), own_ids, strict=True))
    exact = {key: place for place, key in enumerate(own)}
    uses = Counter(own_ids.tolist())
    exact |= {("", name): place for place, (_, name) in enumerate(own) if uses[name] == 1}
    stateless = {name: place for place, (state, name) in enumerate(own) if not state}
    keys = zip((state.lstrip("0") for state in states), ids, strict=True)
    return np.array([exact.get(key, stateless.get(key[1], -1)) for key in keys], np.int64)
