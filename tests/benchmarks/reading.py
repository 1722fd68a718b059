"""How long reading takes, with all its checks, beside Polars reading every column unchecked."""

import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from national_file import write_national_file

from bridgeopt.readers.inventory import read_inventory


def best_seconds(work, repeats=3):
    """The least wall time and the least CPU time."""
    times = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return np.min(times, axis=0)


def main():
    with tempfile.TemporaryDirectory() as folder:
        national = write_national_file(Path(folder) / "national.txt")
        ours = best_seconds(lambda: read_inventory(national))
        plain = best_seconds(lambda: pl.read_csv(national, infer_schema=False, quote_char=None))
        print(f"624,000 NBI records, {national.stat().st_size / 1e6:.0f} MB")
        for clock, mine, theirs in zip(("wall", "CPU"), ours, plain, strict=True):
            ratio = f"{mine / theirs:.2f} times (target: about 1.5)"
            print(f"  {clock}: {mine:.2f} s beside Polars' {theirs:.2f} s, {ratio}")

        native, random = Path(folder) / "native.csv", np.random.default_rng(0)
        names = ("area_m2", "beta", "age_years", "onset_mean", "onset_sd", "cost_factor")
        columns = {name: random.uniform(1, 9, 24_000) for name in names}
        pl.DataFrame({"id": np.arange(24_000), **columns}).write_csv(native)
        wall, cpu = best_seconds(lambda: read_inventory(native))
        print(f"24,000 native rows: {wall:.3f} s wall, {cpu:.3f} s CPU (target: under 0.2 s)")


if __name__ == "__main__":
    main()
