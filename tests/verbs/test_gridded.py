import pickle

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

import lifetest as lt

TABLE = pd.DataFrame(
    {"site": list("xxyy"), "part": [1, 2, 1, 2], "failures": [0, 3, 7, 50], "size": [40, 50, 60, 50], "a": [1, 2, 3, 4]}
)
GRID = TABLE.set_index(["site", "part"]).to_xarray()
CASES = [
    ({"exposure": "size"}, lt.Gamma("a", 5)),
    ({"trials": "size"}, lt.Beta.from_counts("a", 9)),
    ({"value": "failures", "sigma": 2}, lt.Normal(0, "a")),
]
CALLS = [
    lambda data, prior, **roles: data.lifetest.eli(prior, 0.2, **roles),
    lambda data, prior, **roles: data.lifetest.credible_interval(prior, 0.9, side="upper", **roles),
    lambda data, prior, **roles: data.lifetest.likelihood([0, 0.1, 0.9], prior, **roles),
]


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("computed too early")


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(("roles", "prior"), CASES)
def test_a_dataset_equals_its_table_and_dask_stays_lazy(call, roles, prior):
    expected, result = call(TABLE, prior, by=["site", "part"], **roles), call(GRID, prior, **roles)
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(result.to_dataframe(), expected, check_dtype=False, check_index_type=False)
    else:
        xr.testing.assert_allclose(result, expected)
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = call(GRID.chunk(part=1), prior, **roles)
    assert dask.is_dask_collection(lazy)
    xr.testing.assert_identical(lazy.compute(scheduler="sync"), result)


def test_a_lazy_prior_broadcasts_and_stays_lazy():
    means = xr.DataArray([0.01, 0.1, 0.5], dims="opinion").chunk(1)
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = (GRID * 0).lifetest.credible_interval(lt.Gamma.from_error_factor(means, 3), exposure="size")
    assert lazy["estimate"].dims == ("site", "part", "opinion")
    assert lazy["estimate"][0, 0].values == approx([0.01, 0.1, 0.5])
    assert pickle.loads(pickle.dumps(lt.Gamma.from_error_factor("mean", 3))) == lt.Gamma.from_error_factor("mean", 3)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"failures": -GRID["failures"]}, "'failures'.*negative"),
        ({"failures": GRID["failures"] / 2}, "fractions"),
        ({"failures": GRID["failures"].where(GRID["part"] == 1)}, "NaN"),
        ({"size": GRID["size"] - 10}, "more failures than trials"),
        ({"a": -GRID["a"]}, "prior.a.*above 0"),
    ],
)
def test_bad_values_raise_when_they_are_computed(change, says):
    lazy = GRID.assign(change).chunk().lifetest.eli(lt.Beta("a", 5), trials="size")
    with pytest.raises(lt.DataError, match=says):
        lazy.compute(scheduler="sync")
    with pytest.raises(lt.DataError, match=says):
        GRID.assign(change).lifetest.eli(lt.Beta("a", 5), trials="size")


def test_gaps_and_cells_without_a_peak_share_one_warning():
    ragged = TABLE[:3].set_index(["site", "part"]).to_xarray()
    with pytest.warns(lt.LifetestWarning, match="2 of 4 cells.*no totals in 1 cell.*no_maximum") as caught:
        result = ragged.lifetest.eli(lt.Gamma.jeffreys(), exposure="size")
    assert len(caught) == 1
    assert result["status"].values.tolist() == [["no_maximum", "ok"], ["ok", "no_failures"]]
    assert result["upper"].isnull().values.tolist() == [[True, False], [False, True]]


def test_a_dataset_without_dimensions_and_with_a_timedelta():
    totals = xr.Dataset({"Failures": 2, "exposure": np.timedelta64(2, "D").astype("m8[ns]")})
    assert totals.lifetest.eli(unit="h")["estimate"].item() == approx(2 / 48)
    curve = totals.lifetest.likelihood(unit="h")
    assert curve.values == approx(stats.poisson.pmf(2, 48 * curve["rate"]) / stats.poisson.pmf(2, 2))


def test_what_a_dataset_cannot_honour():
    with pytest.raises(ValueError, match="Pass grid="):
        GRID.chunk().lifetest.likelihood(trials="size")
    with pytest.raises(ValueError, match="by= is for tables"):
        GRID.lifetest.eli(trials="size", by="site")
    with pytest.raises(lt.DataError, match="Did you mean 'size'"):
        GRID.lifetest.eli(trials="sise")


def test_a_prior_is_matched_to_the_dataset_by_label():
    totals = xr.Dataset({"failures": ("part", [1, 2]), "exposure": 9}, {"part": ["a", "b"]})
    prior = lt.Gamma(xr.DataArray([7, 30, 10], {"part": ["spare", "b", "a"]}), 1)
    assert totals.lifetest.credible_interval(prior)["estimate"].values == approx([1.1, 3.2])


@pytest.mark.parametrize(
    ("data", "arguments", "says"),
    [
        (GRID, {"prior": lt.Gamma(xr.DataArray([1], {"part": [1]}), 1)}, "does not match the Dataset along 'part'"),
        (GRID, {"prior": lt.Gamma(xr.DataArray([1, 2, 3], dims="part"), 1)}, "does not match"),
        (GRID, {"failures": lambda d: d["broken"]}, "failures=.*'broken'"),
        (GRID.rename(site="status"), {}, "needs the name 'status'"),
    ],
)
def test_labels_that_do_not_fit(data, arguments, says):
    with pytest.raises(lt.DataError, match=says):
        data.lifetest.eli(exposure="size", **arguments)
