"""Synthetic inventories: table 3.1's deck, and whole structures, varied within assumed ranges."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bridgeopt.common.errors import check_seed, check_whole
from bridgeopt.model.deck.deterioration import LinearDecline
from bridgeopt.model.inventory.decks import Inventory
from bridgeopt.model.inventory.source import Source
from bridgeopt.model.inventory.structures import Structures

EXAMPLE_BRIDGES = 742  # as many as the system of the dissertation's section 5.3.1
EXAMPLE_STRUCTURES = 1500
MAX_EXAMPLE_BRIDGES = 2_000_000
SYNTHETIC = "This inventory is synthetic: it describes no real bridge."


def example_inventory(bridges: int = EXAMPLE_BRIDGES, *, seed: int = 0) -> Inventory:
    """Synthetic decks with measured β, no two alike, each aged under its own parameters.

    `bridges` is their number, and `seed` fixes the random numbers.
    """
    check_whole("bridges", bridges, 1, MAX_EXAMPLE_BRIDGES)
    check_seed(seed)
    draws = iter(np.random.default_rng(seed).random((bridges, 12)).T)

    def between(low: float, high: float) -> np.ndarray:
        return low + (high - low) * next(draws)

    onset_mean, rate_min, rate_max = between(10, 20), between(0.003, 0.02), between(0.12, 0.25)
    age = np.floor(between(0, 55))
    declined = np.maximum(age - onset_mean, 0) * (rate_min + (rate_max - rate_min) * next(draws))
    beta = LinearDecline().initial_beta.quantile(between(0.02, 0.98)) - declined
    # Past upkeep has kept nearly all of the fastest decks in service.
    beta = np.maximum(beta, 3.8 + 2.2 * np.sqrt(next(draws)))
    return Inventory(
        id=np.array([f"SYN-{number:05}" for number in range(1, bridges + 1)], object),
        area_m2=np.exp(between(np.log(150), np.log(4000))).round(1),
        beta=beta.round(3),
        age_years=age,
        onset_mean=onset_mean.round(3),
        onset_sd=(onset_mean * between(0.25, 0.4)).round(3),
        rate_min=rate_min.round(5),
        rate_max=rate_max.round(5),
        cost_factor=between(0.8, 1.25).round(3),
        source=Source(formats=("synthetic example",), synthetic=True),
    )


def example_structures(count: int = EXAMPLE_STRUCTURES, *, seed: int = 0) -> Structures:
    """Synthetic bridges and culverts along made-up roads, rated like those of a small state.

    `count` is their number, and `seed` fixes the random numbers.
    """
    check_whole("count", count, 1, MAX_EXAMPLE_BRIDGES)
    check_seed(seed)
    random = np.random.default_rng(seed)
    road = random.integers(0, 24, count)
    is_interstate, nhs, is_culvert = road < 3, road < 9, random.random(count) < 0.3
    age = random.integers(0, 90, count)
    shared = 8.4 - 0.028 * age + random.normal(0, 0.6, count)
    ratings = np.clip(np.round(shared + random.normal(0, 0.5, (4, count))), 2, 9)
    ratings[:3, is_culvert] = ratings[3, ~is_culvert] = np.nan
    usual_area = np.where(is_culvert, 130, np.where(nhs, 1000, 400))
    usual_traffic = np.select([is_interstate, nhs], [40_000, 9_000], 900)
    along, ends = random.random((count, 1)), random.random((2, 24, 2))
    east, north = (ends[0, road] * along + ends[1, road] * (1 - along)).T
    kinds = np.select([is_interstate, nhs], ["Interstate", "Highway"], "Road")
    local = random.choice(["county", "city"], count, p=[0.7, 0.3])
    structures = Structures(
        id=np.array([f"SYN-{number:05}" for number in range(1, count + 1)], object),
        name=np.array([f"Example {k} {n + 1}" for k, n in zip(kinds, road, strict=True)], object),
        area_m2=(usual_area * random.lognormal(0, 0.7, count)).round(1),
        deck=ratings[0],
        superstructure=ratings[1],
        substructure=ratings[2],
        culvert=ratings[3],
        owner=np.where(road < 15, "state", local),
        nhs=nhs,
        is_interstate=is_interstate,
        district=(1 + (east > 0.5) + 2 * (north > 0.5)).astype(str),
        traffic=(usual_traffic * random.lognormal(0, 0.7, count)).round(),
        detour_km=random.lognormal(1.6, 0.9, count).clip(0, 199).round(),
        age_years=age.astype(float),
        latitude=(38 + 1.6 * north).round(5),
        longitude=(-100.5 + 2.6 * east).round(5),
        source=Source(formats=("synthetic example",), synthetic=True),
    )
    return _with_traits(structures, random)


def _with_traits(structures: Structures, random: np.random.Generator) -> Structures:
    count, is_culvert, lowest = len(structures), structures.is_culvert, structures.lowest

    def drawn(shares: Mapping[str, float]) -> np.ndarray:
        return random.choice(list(shares), count, p=list(shares.values()))

    material = drawn({"concrete": 0.3, "prestressed": 0.35, "steel": 0.32, "timber": 0.03})
    material = np.where(
        is_culvert | (structures.nhs & (material == "timber")), "concrete", material
    )
    deck = np.where(
        material == "steel", drawn({"concrete": 0.95, "open grating": 0.05}), "concrete"
    )
    design = np.where(material == "concrete", drawn({"slab": 0.6, "girder": 0.4}), "girder")
    scour = drawn({"stable": 0.7, "no water": 0.22, "unknown foundation": 0.04, "critical": 0.04})
    is_limited = ~structures.nhs & (random.random(count) < 0.5)
    is_rebuilt = random.random(count) < 0.12
    return replace(
        structures,
        material=material,
        deck_material=np.select([is_culvert, material == "timber"], ["no deck", "timber"], deck),
        design=np.where(is_culvert, "culvert", design),
        scour=np.where(is_culvert, "stable", scour),
        status=np.select(
            [is_limited & (lowest <= 2), is_limited & (lowest <= 4)], ["closed", "posted"], "open"
        ),
        truck_share=(np.where(structures.nhs, 0.15, 0.06) * random.uniform(0.5, 1.5, count)).round(
            2
        ),
        parallel=np.full(count, "no"),
        years_since_built=structures.age_years + is_rebuilt * random.integers(25, 50, count),
        years_since_rebuilt=np.where(is_rebuilt, structures.age_years, np.nan),
    )
