"""`df.lifetest`, `df.survival`, `ds.lifetest` and `da.lifetest`. They forward to the verbs and compute nothing."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
import xarray as xr

from lifetest.plot import intervals as interval_plots
from lifetest.plot import life_tables as life_table_plots
from lifetest.plot import likelihoods as likelihood_plots
from lifetest.tables.dates import from_dates
from lifetest.verbs import (
    accelerated,
    backtest,
    curves,
    forecast,
    gridded,
    life_tables,
    likelihood_grids,
    predictions,
    rates,
)
from lifetest.verbs.fitting.fit import compare, fit

P = ParamSpec("P")
R = TypeVar("R")


class Accessor:
    """Holds the object that the verbs are called on."""

    def __init__(self, data: Any) -> None:
        self._data = data


def forward(verb: Callable[Concatenate[Any, P], R]) -> Callable[Concatenate[Any, P], R]:
    """The verb as a method, with its signature and docstring."""

    @functools.wraps(verb)
    def method(self: Accessor, /, *args: P.args, **kwargs: P.kwargs) -> R:
        return verb(self._data, *args, **kwargs)

    return method


@pd.api.extensions.register_dataframe_accessor("lifetest")
class LifetestAccessor(Accessor):
    """Rates, predictions, fits and forecasts from a table."""

    from_dates = forward(from_dates)
    totals = forward(rates.totals)
    eli = forward(rates.eli)
    credible_interval = forward(rates.credible_interval)
    confidence_interval = forward(rates.confidence_interval)
    likelihood = forward(rates.likelihood)
    prior_worth = forward(rates.prior_worth)
    fit_prior = forward(rates.fit_prior)
    predict_failures = forward(predictions.predict_failures)
    predict_time = forward(predictions.predict_time)
    predict_trials = forward(predictions.predict_trials)
    prediction_likelihood = forward(predictions.prediction_likelihood)
    fit = forward(fit)
    compare = forward(compare)
    forecast = forward(forecast.forecast)
    backtest = forward(backtest.backtest)
    plot = forward(interval_plots.plot)


@pd.api.extensions.register_dataframe_accessor("survival")
class SurvivalAccessor(Accessor):
    """Life tables and survival curves that assume no distribution."""

    dirichlet = forward(life_tables.dirichlet)
    kaplan_meier = forward(curves.kaplan_meier)
    turnbull = forward(curves.turnbull)
    accelerated = forward(accelerated.accelerated)
    plot = forward(life_table_plots.plot)


@xr.register_dataset_accessor("lifetest")
class DatasetAccessor(Accessor):
    """Intervals and likelihoods that broadcast over a Dataset of totals."""

    eli = forward(gridded.eli)
    credible_interval = forward(gridded.credible_interval)
    likelihood = forward(gridded.likelihood)


@xr.register_dataarray_accessor("lifetest")
class DataArrayAccessor(Accessor):
    """Intervals, profiles and pictures from a grid of relative likelihoods."""

    interval = forward(likelihood_grids.interval)
    profile = forward(likelihood_grids.profile)
    plot = forward(likelihood_plots.plot)
