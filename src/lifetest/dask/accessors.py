"""`ddf.lifetest` and `ddf.survival`: the pandas verbs' signatures, each sent down the route that suits it."""

import functools
from collections.abc import Callable
from typing import Any

from dask.dataframe.extensions import register_dataframe_accessor

import lifetest as lt
from lifetest.accessors import Accessor
from lifetest.dask import dates, fits, forecasts, life_tables, rates
from lifetest.dask.calls import Call, refused


def routed(verb: Callable[..., Any], route: Callable[[Any, Call], Any]) -> Callable[..., Any]:
    """The verb as a method of a Dask table, with its signature and docstring."""

    @functools.wraps(verb)
    def method(self: Accessor, /, *args: Any, **kwargs: Any) -> Any:
        return route(self._data, Call.of(verb, args, kwargs))

    return method


_PLOT = refused("plot", "A picture needs its table in memory. Call compute(), make the keys its index, and plot that.")


@register_dataframe_accessor("lifetest")
class LifetestAccessor(Accessor):
    """Rates, predictions, fits and forecasts from a Dask table."""

    from_dates = routed(lt.from_dates, dates.from_dates)
    totals = routed(lt.totals, rates.lazy_table)
    eli = routed(lt.eli, rates.lazy_table)
    credible_interval = routed(lt.credible_interval, rates.lazy_table)
    confidence_interval = routed(lt.confidence_interval, rates.lazy_table)
    likelihood = routed(lt.likelihood, rates.at_once)
    prior_worth = routed(lt.prior_worth, rates.lazy_table)
    fit_prior = routed(lt.fit_prior, rates.at_once)
    predict_failures = routed(lt.predict_failures, rates.lazy_table)
    predict_time = routed(lt.predict_time, rates.lazy_table)
    predict_trials = routed(lt.predict_trials, rates.lazy_table)
    prediction_likelihood = routed(lt.prediction_likelihood, rates.at_once)
    fit = routed(lt.fit, fits.fit)
    compare = routed(lt.compare, fits.compare)
    forecast = routed(lt.forecast, forecasts.forecast)
    backtest = refused(
        "backtest",
        "Take a sample of whole parts that fits in memory, compute() it, and backtest that. "
        "The drift that it finds can go to forecast on the whole table.",
    )
    plot = _PLOT


@register_dataframe_accessor("survival")
class SurvivalAccessor(Accessor):
    """Life tables and survival curves from a Dask table."""

    dirichlet = routed(lt.dirichlet, life_tables.dirichlet)
    kaplan_meier = routed(lt.kaplan_meier, life_tables.kaplan_meier)
    turnbull = routed(lt.turnbull, life_tables.turnbull)
    accelerated = routed(lt.accelerated, life_tables.accelerated)
    plot = _PLOT
