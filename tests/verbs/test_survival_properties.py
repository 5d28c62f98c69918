"""What holds for every table, in all the verbs of `df.survival`."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import lifetest as lt

pytestmark = pytest.mark.filterwarnings("ignore::lifetest.LifetestWarning")

AGES = np.array([1, 2.5, 4, 7, 12])
VERBS = {
    "own edges": lambda table, ages: partial(lt.dirichlet, table),
    "own edges at times": lambda table, ages: partial(lt.dirichlet, table, times=ages, trend="decreasing"),
    "edges": lambda table, ages: partial(lt.dirichlet, table, ages, trend="increasing", withdrawn="middle"),
    "counts": lambda table, ages: partial(lt.dirichlet, table, ages, trend="increasing", pooling="counts"),
    "kaplan_meier": lambda table, ages: partial(lt.kaplan_meier, table),
    "kaplan_meier at times": lambda table, ages: partial(lt.kaplan_meier, table, ages),
    "turnbull": lambda table, ages: partial(lt.turnbull, table, last_ok="seen"),
    "turnbull at times": lambda table, ages: partial(lt.turnbull, table, ages, last_ok="seen"),
}
ESTIMATES = ["reliability", "lower", "upper"]


def awkward_table(seed):
    """Ties, ages of 0, counts of 0, late entry, and groups of very different sizes."""
    rng = np.random.default_rng(seed)
    time, part = rng.integers(0, 10, 30), rng.choice(3, 30, p=[0.7, 0.23, 0.07])
    count = np.where(pd.Series(part).duplicated(), rng.integers(0, 4, 30), 1)
    entry = rng.integers(0, np.maximum(time, 1)) * (rng.random(30) < rng.choice([0, 0.5, 1]))
    table = pd.DataFrame({"part": part, "time": time, "count": count, "entry": entry})
    return table.assign(failed=rng.random(30) < rng.random(), seen=np.maximum(time - rng.integers(0, 4, 30), 0))


@pytest.mark.parametrize("name", VERBS)
@settings(max_examples=6)
@given(seed=st.integers(0, 10_000))
def test_properties(name, seed):
    table, verb = awkward_table(seed), VERBS[name]
    result = verb(table, AGES)(by="part")
    pd.testing.assert_frame_equal(table, awkward_table(seed))

    answered = result.dropna()
    assert answered.eval("0 <= lower <= reliability <= upper <= 1").all()
    assert not (answered[ESTIMATES].groupby("part").diff() > 1e-7).any(axis=None)
    if "times" not in name:
        assert result["status"].isin(["ok", "clipped"]).tolist() == result.notna().all(axis=1).tolist()

    for part, rows in table.groupby("part"):
        pd.testing.assert_frame_equal(result.loc[part], verb(rows, AGES)())

    repeated = table.loc[table.index.repeat(table["count"])].drop(columns="count")[::-1]
    pd.testing.assert_frame_equal(verb(repeated, AGES)(by="part"), result, atol=1e-6)

    for unit in (1e-9, 1e12):
        scaled = table.assign(**{column: table[column] * unit for column in ("time", "entry", "seen")})
        found = verb(scaled, AGES * unit)(by="part")[ESTIMATES].to_numpy()
        assert found == approx(result[ESTIMATES].to_numpy(), abs=1e-6, nan_ok=True)
