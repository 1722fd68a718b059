"""Twenty years lived with `plan`: python lived_decks.py FILE BUDGET... [--history] [--lives N]

The decks are those of FILE of at most 1,000 m².
"""

import argparse
import tempfile
from pathlib import Path

import measuring  # noqa: F401
import numpy as np
from deck_world import Agency, World, live

import bridgeopt
from bridgeopt.common.money import format_money, parse_money

YEARS, SHOWN, REPLAYS = 20, [4, 10, 20], 30


def results(lived):
    return np.r_[100 * np.array(lived.shares)[SHOWN].T.reshape(-1), lived.objective]


def study(decks, budget, options):
    def world(seed):
        return World(decks.area_m2, decks.rating.astype(int), decks.age_years, seed)

    lives, forecasts = [], []
    for seed in range(options.lives):
        with tempfile.TemporaryDirectory() as folder:
            agency = Agency(world(seed), decks.traffic, budget, Path(folder), options.history)
            lives.append(live(agency.world, YEARS, agency))
            forecasts.append(100 * agency.forecast[SHOWN].T.reshape(-1))
    mean, forecast = np.mean([results(one) for one in lives], axis=0), np.mean(forecasts, axis=0)
    # A few lives say little of their own noise. So replay one's projects in other worlds.
    replays = [
        live(world(1000 + seed), YEARS, lambda year, _: lives[0].work[year])
        for seed in range(REPLAYS)
    ]
    error = np.std([results(one) for one in replays], axis=0, ddof=1) / np.sqrt(options.lives)
    print(
        f"{format_money(budget)} a year: costs and penalty {format_money(mean[-1])} ± "
        f"{format_money(error[-1])}, of which spent {format_money(lives[0].spending.sum())} "
        f"undiscounted; most in a year {format_money(max(one.spending.max() for one in lives))}; "
        f"{sum(one.refused for one in lives)} projects broke a limit"
    )
    names = [f"{share} in year {year}" for share in ("good", "poor") for year in SHOWN]
    for name, said, got, noise in zip(names, forecast, mean, error, strict=False):
        print(f"  {name}: forecast {said:.1f}%, lived {got:.1f}% ± {noise:.1f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("budgets", nargs="+", type=parse_money)
    parser.add_argument("--history", action="store_true")
    parser.add_argument("--lives", type=int, default=1)
    options = parser.parse_args()
    inventory = bridgeopt.read_inventory(options.file)
    decks = inventory.take(inventory.area_m2 <= 1000)
    print(f"{len(decks):,} decks, {decks.area_m2.sum():,.0f} m². Target: within 1 point.")
    for budget in options.budgets:
        study(decks, budget, options)


if __name__ == "__main__":
    main()
