"""Twenty years lived with `program`: python lived_programs.py FILE BUDGET... [--history]

The world has the shipped rates. With --spread, like structures also differ in pace, unseen but for
their history, which begins with six years of no work.
Later years' runs simulate two futures only, which does not change their lists.
"""

import argparse
import contextlib
import io
import tempfile
import tomllib
from pathlib import Path

import measuring  # noqa: F401
import numpy as np
from structure_world import Agency, World

import bridgeopt
from bridgeopt.cli.application import app
from bridgeopt.model.shipped import DECLINE_FILE, TREATMENTS_FILE, shipped_text

HISTORY_YEARS, YEARS, SHOWN = 6, 20, [4, 10, 20]


def run(arguments):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        app(arguments, standalone_mode=False)


def one_life(structures, budget, seed, options, folder):
    decline = shipped_text(DECLINE_FILE)
    decline = decline.replace("pace_spread = 0.0", f"pace_spread = {options.spread}")
    (folder / "first.toml").write_text(decline)
    later = decline.replace("pace_uncertainty = 0.5", "pace_uncertainty = 0")
    (folder / "later.toml").write_text(later + "\n[program]\nruns = 2\noutlook_years = 1\n")
    settings = tomllib.loads(decline) | tomllib.loads(shipped_text(TREATMENTS_FILE))
    columns = {
        name: np.nan_to_num(getattr(structures, name)) for name in ("traffic", "detour_km", "nhs")
    }
    world = World(settings, structures.ratings, structures.area_m2, seed)

    def arguments(year):
        config = folder / ("later.toml" if year else "first.toml")
        return "--yearly-budget", budget, "--config", config, "--jobs", options.jobs

    agency = Agency(world, columns, folder, run, options.history)
    agency.keep_records(HISTORY_YEARS * options.history)
    forecast, lived = agency.live(YEARS, arguments)
    return 100 * forecast[SHOWN], 100 * lived[SHOWN], agency.spending.max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("budgets", nargs="+")
    parser.add_argument("--history", action="store_true")
    parser.add_argument("--spread", type=float, default=0.0)
    parser.add_argument("--lives", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    structures = bridgeopt.read_structures(options.file)
    for budget in options.budgets:
        differences = []
        for seed in range(options.seed, options.seed + options.lives):
            with tempfile.TemporaryDirectory() as folder:
                forecast, lived, most = one_life(structures, budget, seed, options, Path(folder))
            differences.append(lived - forecast)
            print(f"{options.file} at {budget}, life {seed}: most spent in a year ${most:,.0f}")
            for name, said, got in zip(("good", "poor"), forecast.T, lived.T, strict=True):
                print(f"  {name} in years {SHOWN}: forecast {said.round(1)}, lived {got.round(1)}")
        good, poor = np.mean(differences, axis=0).T.round(1)
        print(f"  lived less forecast, in points: good {good}, poor {poor}", flush=True)


if __name__ == "__main__":
    main()
