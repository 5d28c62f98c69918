"""`eli` against pandas' own `groupby().sum()`, and the cost of the other verbs on totals."""

import measure  # isort: skip

import numpy as np
import pandas as pd

import lifetest as lt

PRIOR = lt.Gamma(1.5, 40_000)


def records(rows, parts, text):
    """Shuffled unit records, of which about one in twenty has failed."""
    rng = np.random.default_rng(2)
    part = rng.integers(0, parts, rows)
    life, watched = rng.lognormal(9.5, 1, parts)[part] * rng.exponential(1, rows), rng.uniform(100, 1000, rows)
    keys = pd.Series([f"P-{number:06d}" for number in range(parts)]).array.take(part) if text else part
    return pd.DataFrame({"part": keys, "time": np.minimum(life, watched), "failed": life <= watched})


def against_pandas(rows, parts, text):
    table = records(rows, parts, text)

    def work():
        return table.lifetest.eli(PRIOR, by="part")

    ours, theirs = measure.cpu_seconds(work, 5), measure.cpu_seconds(lambda: table.groupby("part").sum(), 5)
    memory = measure.peak_bytes(work) / measure.table_bytes(table)
    keys = "text" if text else "integer"
    return f"{rows:,}", f"{parts:,}", keys, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}×", f"{memory:.2f}×"


def other_verbs():
    rates = records(1_000_000, 20_000, False).lifetest.totals(by="part")
    trials = pd.DataFrame({"failures": rates["failures"], "trials": rates["exposure"].round()})
    beta, bayes = lt.Beta(1.5, 40_000), {"method": "bayes", "by": "part"}
    calls = {
        "`eli`": lambda table, prior, _: table.lifetest.eli(prior, by="part"),
        "`credible_interval`": lambda table, prior, _: table.lifetest.credible_interval(prior, by="part"),
        "`fit_prior`": lambda table, *_: table.lifetest.fit_prior(by="part"),
        "`predict_failures`": lambda table, prior, ahead: table.lifetest.predict_failures(*ahead, prior, by="part"),
        'with `"bayes"`': lambda table, prior, ahead: table.lifetest.predict_failures(*ahead, prior, **bayes),
        "and `drift`": lambda table, prior, ahead: table[:1000].lifetest.predict_failures(
            *ahead, prior, drift=0.3, **bayes
        ),
    }
    for name, call in calls.items():
        cells = []
        for case in [(rates, PRIOR, (50, 365)), (trials, beta, (18_250, None))]:
            parts = 1000 if "drift" in name else len(rates)
            cells.append(f"{measure.cpu_seconds(lambda call=call, case=case: call(*case), 1) / parts * 1e6:,.1f}")
        yield name, *cells


if __name__ == "__main__":
    sizes = [(rows, rows // 50, text) for text in (False, True) for rows in (500_000, 5_000_000)]
    header = ["records", "parts", "keys", "`eli`, s", "`groupby().sum()`, s", "ratio", "peak memory / table"]
    measure.report(header, [against_pandas(*size) for size in sizes])
    measure.report(["from totals", "rates, µs a part", "trials, µs a part"], list(other_verbs()))
