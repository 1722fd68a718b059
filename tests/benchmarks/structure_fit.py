"""How well `fit --structures` recovers known rates and forecasts real ones, and how long it takes.

python tests/benchmarks/structure_fit.py recovery [RUNS [GAP]]
python tests/benchmarks/structure_fit.py snapshots
python tests/benchmarks/structure_fit.py hindcast|two_files|time MA_components.csv
"""

import sys
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import run_command

# isort: split
from structures.fitting.histories import RISING, paced, simulated

from bridgeopt import Config, fit_structures, forecast_structures, read_structure_history
from bridgeopt.common.arrays import take
from bridgeopt.common.parallel import no_progress
from bridgeopt.fitting.backtest import ranked_probability_scores
from bridgeopt.model.inventory.inspections import starts
from bridgeopt.model.structure.shipped import shipped_decline
from bridgeopt.structures.fitting.backtest import run_backtest
from bridgeopt.structures.fitting.evidence import Past
from bridgeopt.structures.fitting.rates import UNINFORMED

GAPS = {"yearly": range(11), "two-yearly": range(0, 11, 2), "ten-year": (0, 10)}


def recovery(runs="10", only=""):
    """The yearly chances of falling from ratings 4 to 9, of 2,000 synthetic structures."""
    worlds = {
        "alike": (RISING, 0.0),
        "own paces": (paced(RISING, 1, pace_spread=0.5), 0.0),
        "unrecorded work": (RISING, 0.2),
    }
    print("world, gap: mean error, typical error, covered by the 90% interval")
    for world, (truth, replacing) in worlds.items():
        true = {
            (name, rating): own.yearly_drop[rating]
            for name, own in truth.components.items()
            for rating in range(4, 10)
        }
        for gap, years in GAPS.items():
            if only not in gap:
                continue
            errors, covered = [], []
            for seed in range(int(runs)):
                history = simulated(truth, 2000, years, seed=seed, replacing=replacing)
                fit = fit_structures(history, backtest=False)
                for (name, rating), chance in true.items():
                    low, high = fit.intervals[f"components.{name}.yearly_drop.{rating}"]
                    errors.append(np.log(fit.decline.components[name].yearly_drop[rating] / chance))
                    covered.append(low <= chance <= high)
            typical = np.median(np.abs(errors))
            print(f"{world}, {gap}: {np.mean(errors):+.1%}, {typical:.1%}, {np.mean(covered):.1%}")


def snapshots():
    """Fitted to two files ten years apart, and scored on 20,000 fresh structures."""
    print("pace, structures: fitted pace, gain over the shipped rates, the true model's gain")
    for pace in (0.3, 0.5, 2.0):
        truth = paced(shipped_decline(), pace, placing=None)
        fresh = simulated(truth, 20_000, (0, 10), seed=1)
        now, outcomes = take(fresh, fresh.year == 2000), fresh.lowest[fresh.year == 2010]

        def score(config, now=now, outcomes=outcomes):
            chances = forecast_structures(now, config, years=10).probabilities()[:, -1]
            return ranked_probability_scores(chances, outcomes).mean()

        shipped = score(Config())
        best = 1 - score(Config(components=truth.components, shared_decline=truth.shared)) / shipped
        for count in (200, 3000):
            fit = fit_structures(simulated(truth, count, (0, 10)), backtest=False)
            print(f"{pace}, {count}: {fit.pace}, {1 - score(fit.config) / shipped:.1%}, {best:.1%}")


def hindcast(file):
    """Scored on the ids of odd CRC-32, since the model was chosen on the even ones."""
    history = read_structure_history(file)
    past = Past.of(history)
    is_odd = (
        np.array([zlib.crc32(name.encode()) % 2 for name in history.id[starts(past.rows.unit)]]) > 0
    )
    for later in (False, True):
        tested = run_backtest(
            past, UNINFORMED, 0, no_progress, sees_later_years=later, scored=is_odd
        )
        for key, value in tested.summary().items():
            print(f"{key}: {value}")


def two_files(file):
    """The pace from two years alone, beside that from every year between them."""
    history = read_structure_history(file)
    unrecorded = dict.fromkeys(("project_cost", "project_start", "project_end"))
    for first in (2000, 2006):
        for years in (range(first, first + 11), (first, first + 10)):
            own = replace(take(history, np.isin(history.year, years)), **unrecorded)
            fit = fit_structures(own, backtest=False)
            print(f"{len(years)} years from {first}: {fit.pace} {fit.intervals['pace']}")


def time_commands(file):
    file = Path(file).resolve()
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.toml")
        for arguments in (
            ("fit", "--structures", file, "--out", model),
            ("program", file, "--config", model, "--yearly-budget", "300M"),
        ):
            _, seconds, megabytes = run_command(arguments, folder)
            print(f"{arguments[0]}: {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (recovery, snapshots, hindcast, two_files)}
    (parts | {"time": time_commands})[sys.argv[1]](*sys.argv[2:])
