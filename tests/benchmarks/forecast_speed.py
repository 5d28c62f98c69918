"""The time and memory of a fleet forecast, against a fit with B10 bounds and against a fleet a tenth the size.

python tests/benchmarks/forecast_speed.py
"""

import warnings
from functools import partial

import measure
import numpy as np
from forecast_fleets import HORIZON, Recipe, simulate

import lifetest as lt

warnings.simplefilter("ignore", lt.LifetestWarning)  # parts with no failure have no fit
small, large = (simulate(Recipe(), parts, np.random.default_rng(0))[0] for parts in (400, 4000))
fit = measure.cpu_seconds(lambda: lt.fit(large, by="part").quantile(0.1))

rows = []
for name, options in {"default": {}, "drift=0.3": {"drift": 0.3}, "replace=True": {"replace": True}}.items():
    seconds = measure.cpu_seconds(partial(lt.forecast, large, HORIZON, by="part", **options), repeats=2)
    rows.append([name, f"{seconds:.1f}", f"{seconds / fit:.1f}"])
measure.report([f"4,000 parts, {len(large):,} units", "seconds", f"× fit and B10 ({fit:.2f} s)"], rows)

rows = []
for name, keys in {"parts": "part", "one huge part among small ones": lambda d: d["part"] * (d["part"] % 2)}.items():
    runs = [partial(lt.forecast, table, HORIZON, by=keys) for table in (small, large)]
    seconds, peaks = [measure.cpu_seconds(run, repeats=2) for run in runs], list(map(measure.peak_bytes, runs))
    rows.append([name, f"{seconds[1] / seconds[0]:.1f}", f"{peaks[1] / peaks[0]:.1f}", f"{peaks[1] / 1e6:.0f}"])
measure.report(["ten times the fleet", "× time", "× memory", "peak MB"], rows)
