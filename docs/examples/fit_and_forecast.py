"""Fit deterioration to a synthetic rating history, then forecast its decks."""

import tempfile
from pathlib import Path

import numpy as np

import bridgeopt

# Synthetic data: 300 decks rated from 2010 to 2024, each spending 6 to 18 years in a rating.
DECKS, YEARS = 300, np.arange(2010, 2025)
random = np.random.default_rng(0)
built = random.integers(1965, 2010, (DECKS, 1))
drop_years = built + np.cumsum(random.uniform(6, 18, (DECKS, 9)), axis=1)
ratings = 9 - np.sum(drop_years[:, :, None] <= YEARS, axis=1)
history = bridgeopt.read_history(
    {
        "id": np.repeat([f"synthetic-{deck:03}" for deck in range(DECKS)], len(YEARS)),
        "year": np.tile(YEARS, DECKS),
        "rating": ratings.ravel(),
        "year_built": np.repeat(built, len(YEARS)),
    }
)

fit = bridgeopt.fit_deterioration(history, family="durations")
print("Held-out ranked probability scores, lower is better:")
for name, score in fit.summary()["backtest"]["without_work"]["scores"].items():
    print(f"  {name:24}{score:.3f}")

forecast = bridgeopt.forecast_ratings(history, fit.config, years=10)
poor = forecast.probabilities()[:, 10, :5].sum(axis=1)
print(f"Decks expected to be rated 4 or lower in ten years: {poor.sum():.0f} of {DECKS}")

with tempfile.TemporaryDirectory() as folder:
    bridgeopt.write_fit(fit, Path(folder, "model.toml"))
    bridgeopt.write_forecast(forecast, folder)
    print("Wrote", ", ".join(sorted(file.name for file in Path(folder).iterdir())))
