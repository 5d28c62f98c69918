"""Forecasts 90 days ahead for the GPUs of the Titan supercomputer, by batch and cage, against what happened.

python tests/benchmarks/forecast_titan.py titan_gpus.csv

The table needs the columns installed, last_seen, failed, batch and cage.
"""

import sys
import warnings

import measure
import numpy as np
import pandas as pd

HORIZON, WINDOWS, LEARN_FROM = 90, 14, 4


def replay(gpus, as_of, windows, drift):
    return gpus.lifetest.backtest(
        HORIZON,
        windows,
        drift,
        start="installed",
        failure=gpus["last_seen"].where(gpus["failed"] == 1),
        removal=gpus["last_seen"].where(gpus["failed"] == 0),
        as_of=as_of,
        unit="D",
        by=["batch", "cage"],
    )


def scores(name, result):
    excess = result["actual"] - result["spares"]
    loss, drifts = np.maximum(0.95 * excess, -0.05 * excess).mean(), result["drift"]
    shares = (f"{share:.0%}" for share in (result["covered"].mean(), (excess > 0).mean()))
    return [name, len(result), *shares, f"{loss:.2f}", f"{drifts.min():g} to {drifts.max():g}"]


if __name__ == "__main__":
    import lifetest as lt

    warnings.filterwarnings("ignore", "Left out", lt.LifetestWarning)  # GPUs installed after a window
    gpus = pd.read_csv(sys.argv[1], parse_dates=["installed", "last_seen"])
    today, window = gpus["last_seen"].max().normalize(), pd.Timedelta(days=HORIZON)
    learnt = []
    for cut in pd.date_range(end=today - window, periods=WINDOWS, freq=window):
        drift = replay(gpus, cut, LEARN_FROM, "best")["drift"].iloc[0]
        learnt.append(replay(gpus, cut + window, 1, drift))
    measure.report(
        ["drift", "forecasts", "95% intervals held", "stock short", "stock loss", "values"],
        [scores("none", replay(gpus, today, WINDOWS, 0)), scores("learnt from earlier windows", pd.concat(learnt))],
    )
