"""How often the 95% bounds of kaplan_meier and turnbull hold the true reliability, at the worst of several ages."""

from measure import report

# isort: split
import warnings

import numpy as np
import pandas as pd

import lifetest as lt

TESTS = 2000
AGES = np.array([0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.25, 1.5, 1.9])


def censored(rng, life):
    watched = rng.uniform(0, 2, life.size)
    return {"time": np.minimum(life, watched), "failed": life <= watched}


def late_entry(rng, life):
    entry = np.maximum(rng.uniform(-0.3, 1, life.size), 0)
    life, watched = np.hypot(entry, life), entry + 1  # a Weibull of shape 2, given that it reached its entry
    return {"entry": entry, "time": np.minimum(life, watched), "failed": life <= watched}


def inspected(life, visits):
    last_ok = np.where(visits < life[:, None], visits, 0).max(axis=1)
    found = np.where(visits >= life[:, None], visits, np.inf).min(axis=1)
    return {"last_ok": last_ok, "time": np.where(found < np.inf, found, last_ok), "failed": found < np.inf}


DESIGNS = [
    ("kaplan_meier", "censored at random", censored),
    ("kaplan_meier", "late entry", late_entry),
    ("turnbull", "one schedule", lambda rng, life: inspected(life, np.linspace(0.25, 2, 8)[None])),
    ("turnbull", "four visits each", lambda rng, life: inspected(life, rng.uniform(0, 2, (life.size, 4)))),
    ("turnbull", "one visit each", lambda rng, life: inspected(life, rng.uniform(0, 2, (life.size, 1)))),
]


def coverage(verb, design, units):
    rng = np.random.default_rng(units)
    table = pd.DataFrame(design(rng, rng.weibull(2, TESTS * units))).assign(test=np.repeat(np.arange(TESTS), units))
    with warnings.catch_warnings(action="ignore", category=lt.LifetestWarning):
        curves = getattr(lt, verb)(table, times=AGES, by="test")
    assert (curves["status"] != "not_converged").all()
    lower, upper = (curves[name].unstack().to_numpy() for name in ("lower", "upper"))
    truth = np.exp(-(AGES**2))
    return f"{((lower <= truth) & (truth <= upper)).mean(axis=0).min():.1%} ({np.nanmean(upper - lower):.2f})"


if __name__ == "__main__":
    sizes = (5, 30, 300)
    rows = [[f"`{verb}`, {name}", *(coverage(verb, design, n) for n in sizes)] for verb, name, design in DESIGNS]
    report(["least coverage (mean width)", *(f"{n} units" for n in sizes)], rows)
