"""Do 90% intervals for next quarter's drive failures hold? Run with the path of a CSV of Backblaze's quarters.

The file has the columns `quarter`, `model`, `failures` and `exposure`. Each quarter is predicted from the quarters
before it, given its exposure. The prior is learnt from those too, and so is the drift: the value of greatest
predictive likelihood over the earlier forecasts.
"""

import measure  # isort: skip

import argparse

import numpy as np
import pandas as pd
from scipy import special, stats

import lifetest as lt

DRIFTS = np.round(np.arange(0, 1.01, 0.05), 2)
LEVEL = 0.9


def known_before(table, quarter, memory):
    """The prior, and the past totals of every model in service in this quarter. A new model has only the prior."""
    earlier = sorted(set(table["quarter"][table["quarter"] < quarter]))[-memory:]
    past = table[table["quarter"].isin(earlier)].lifetest.totals(by="model")
    coming = table[table["quarter"] == quarter].lifetest.totals(by="model")
    known = past.reindex(coming.index, fill_value=0).assign(ahead=coming["exposure"], actual=coming["failures"])
    return lt.fit_prior(past, by="model"), known


def predict(prior, known, drift):
    result = known.lifetest.predict_failures("ahead", 1, prior, method="bayes", level=LEVEL, drift=drift, by="model")
    return result.assign(actual=known["actual"], drift=drift)


def log_predictive(prior, known, drift):
    """The log probability that the forecast gave to what then happened."""
    ranks = (np.arange(1000)[:, None] + 0.5) / 1000
    factors = stats.gamma.ppf(ranks, drift**-2, scale=drift**2) if drift else np.ones((1, 1))
    failures, exposure, ahead, actual = known[["failures", "exposure", "ahead", "actual"]].to_numpy().T
    chances = stats.nbinom.logpmf(
        actual, prior.shape + failures, 1 / (1 + factors * ahead / (prior.exposure + exposure))
    )
    return special.logsumexp(chances, axis=0, b=1 / len(factors)).sum()


def study(table, memory):
    """Forecasts without drift and with it, from the third quarter: the first that has a forecast to learn from."""
    windows = [known_before(table, quarter, memory) for quarter in sorted(set(table["quarter"]))[1:]]
    scores = np.cumsum([[log_predictive(*window, drift) for drift in DRIFTS] for window in windows[:-1]], axis=0)
    learnt = DRIFTS[scores.argmax(axis=1)]
    for drifts in (0 * learnt, learnt):
        yield pd.concat(predict(*window, drift) for window, drift in zip(windows[1:], drifts, strict=True))


def stock_loss(result):
    """Mean pinball loss: least for a stock that is the true quantile of demand."""
    short = result["actual"] - result["spares"]
    return np.maximum(LEVEL * short, (LEVEL - 1) * short).mean()


def summary(result):
    held, short = result["actual"].between(result["lower"], result["upper"]), result["actual"] > result["spares"]
    drifts = " to ".join(dict.fromkeys(f"{drift:g}" for drift in (result["drift"].min(), result["drift"].max())))
    return drifts, len(result), f"{held.mean():.1%}", f"{short.mean():.1%}", f"{stock_loss(result):.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv")
    quarters = pd.read_csv(parser.parse_args().csv)
    memories = {"all earlier quarters": len(quarters), "the last four": 4, "the last one": 1}
    rows = [(name, *summary(result)) for name, memory in memories.items() for result in study(quarters, memory)]
    measure.report(["rates from", "drift", "forecasts", "90% interval held", "90% stock short", "stock loss"], rows)
