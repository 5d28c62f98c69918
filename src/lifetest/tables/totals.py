"""The one way from any table to each group's totals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifetest.core.arrays import Bools, Floats
from lifetest.core.rates.model import Pair
from lifetest.core.rates.normal import NORMAL
from lifetest.core.rates.poisson import total_time_on_test
from lifetest.errors import DataError
from lifetest.plans import Plan
from lifetest.tables.columns import find_column
from lifetest.tables.groups import Keys
from lifetest.tables.records import read_lives, refuse_inspections
from lifetest.tables.roles import (
    FAILURE_TIMES,
    MEASUREMENTS,
    RATE_TOTALS,
    RECORDS,
    TRIAL_TOTALS,
    Columns,
    Kind,
    Selector,
)
from lifetest.tables.source import Source, check_keywords, choose_kind, read_source

TOTALS = (RATE_TOTALS, TRIAL_TOTALS, MEASUREMENTS)
_USE_FIT = "Their exposure is not known: use fit('exponential') for a constant rate."

SIGMA_RANGE = (1e-140, 1e140)
"""Where the square of a standard deviation, and its inverse, are safely finite."""


@dataclass(frozen=True, eq=False)
class Totals:
    """Each group's values for the two roles of `kind`, which is one of `TOTALS`."""

    source: Source
    kind: Kind
    pair: Pair
    extra: dict[str, Floats]
    """Each group's value of the `constant` and `summed` columns."""
    ended_on_failure: Bools | None = None
    """With a plan, whether each group's test stopped at a failure."""

    @property
    def keys(self) -> Keys:
        return self.source.groups.keys

    def reject(self, groups: Bools, keywords: Sequence[str], problem: str, remedy: str) -> None:
        """Raise the `DataError` that cites these groups' rows, if there are any."""
        _reject_groups(self.source, groups, keywords, problem, remedy)


def read_totals(
    table: pd.DataFrame,
    keywords: Columns,
    kinds: Sequence[Kind] = TOTALS,
    *,
    plan: Plan | None = None,
    prefer: Kind | None = None,
    constant: Mapping[str, Selector] | None = None,
    summed: Mapping[str, Selector] | None = None,
    partial: bool = False,
) -> Totals:
    """Sum a table to totals of one of these kinds. Unit records and plans give `RATE_TOTALS`.

    `constant` names further columns that have one value a group, and `summed` further columns to add up. `partial`
    says that the table holds only some of each group's rows, and skips the check that needs them all.
    """
    constant, summed = constant or {}, summed or {}
    extra = {**constant, **summed}
    if plan is None:
        source = read_source(table, keywords, with_records(kinds), prefer=with_records([prefer]), extra=extra)
        totals = Totals(source, RATE_TOTALS if source.kind is RECORDS else source.kind, _SUMS[source.kind](source), {})
    elif not isinstance(plan, Plan):
        raise TypeError(f"plan must be an lt.Plan, not {plan!r}.")
    elif RATE_TOTALS not in kinds:
        raise ValueError("A plan gives failures and exposure, but this needs failures and trials. Leave plan= out.")
    else:
        if isinstance(table, pd.DataFrame) and len(table) == 0 and plan.stop_time is None:
            raise DataError(
                f"The table is empty, with fewer failures than stop_failures={plan.stop_failures}. Correct either."
            )
        totals = _plan_totals(_read_failure_times(table, keywords, extra), plan)
    if not partial:
        _check_exposure(totals)
    values = {name: _constant(totals.source, name) for name in constant}
    return replace(totals, extra=values | {name: _summed(totals.source, name) for name in summed})


def with_records(kinds: Sequence[Kind | None]) -> list[Kind]:
    """These kinds of totals, after the unit records that can be summed to one of them."""
    return [RECORDS] * (RATE_TOTALS in kinds) + [kind for kind in kinds if kind is not None]


def _sum_records(source: Source) -> Pair:
    lives = read_lives(source)
    refuse_inspections(source, lives, _USE_FIT)
    watched = lives.time if lives.entry is None else lives.time - lives.entry
    failed = np.flatnonzero(lives.failed)  # usually a small share of the rows
    counts = None if lives.count is None else lives.count[failed]
    failures = np.bincount(source.groups.codes[failed], counts, len(source.groups)).astype(float)
    return failures, source.groups.sum(watched if lives.count is None else watched * lives.count)


def _sum_rates(source: Source) -> Pair:
    return source.groups.sum(source.values["failures"]), source.groups.sum(source.values["exposure"])


def _sum_trials(source: Source) -> Pair:
    failures, trials = source.values["failures"], source.values["trials"]
    remedy = "Trials count the failures too: correct those rows, or swap the two columns."
    source.reject(failures > trials, ["failures", "trials"], "more failures than trials", remedy)
    return source.groups.sum(failures), source.groups.sum(trials)


def _pool_measurements(source: Source) -> Pair:
    value, sigma = source.values["value"], source.values["sigma"]
    source.reject(sigma <= 0, ["sigma"], "0 or less", "It is each measurement's known standard deviation, above 0.")
    extreme = (sigma < SIGMA_RANGE[0]) | (sigma > SIGMA_RANGE[1])
    source.reject(extreme, ["sigma"], "too small or too large to square", "Change the unit of measurement.")
    weighted, precision = NORMAL.sums(value, sigma)
    return NORMAL.pooled((source.groups.sum(weighted), source.groups.sum(precision)))


_SUMS = {RECORDS: _sum_records, RATE_TOTALS: _sum_rates, TRIAL_TOTALS: _sum_trials, MEASUREMENTS: _pool_measurements}


def _read_failure_times(table: pd.DataFrame, keywords: Columns, extra: Mapping[str, Selector]) -> Source:
    if isinstance(table, pd.DataFrame) and len(table) == 0:
        check_keywords(keywords)
        if keywords.get("by") is not None or extra:
            raise DataError(
                "The table is empty, so it has no groups and no values in its columns. For a test without failures, "
                "leave by= out and give numbers, or give each group a row with count 0."
            )
        table = pd.DataFrame({"time": [0.0], "failed": [True], "count": [0]})
        choose_kind(table, keywords, [FAILURE_TIMES], ())
        keywords = {}
    if isinstance(table, pd.DataFrame) and find_column(table, "failed") is None:
        keywords = {"failed": None, **keywords}
    return read_source(table, keywords, [FAILURE_TIMES], extra=extra)


def _plan_totals(source: Source, plan: Plan) -> Totals:
    lives = read_lives(source)
    time, count, groups = lives.time, lives.counts(), source.groups
    refuse_inspections(source, lives, _USE_FIT)
    remedy = "With plan=, list only the failures: the plan accounts for the survivors. Or leave plan= out."
    source.reject(~lives.failed & (count > 0), ["failed"], "units that did not fail", remedy)
    if lives.entry is not None:
        source.reject(lives.entry > 0, ["entry"], "late entry", "A plan starts all units together: leave plan= out.")
    stop_time, stop_failures = plan.stop_time or np.inf, plan.stop_failures or np.inf
    remedy = "Correct the table or the plan."
    source.reject((time > stop_time) & (count > 0), ["time"], f"failures after stop_time={stop_time:g}", remedy)
    failures, last = groups.sum(count), np.zeros(len(groups))
    np.maximum.at(last, groups.codes, np.where(count > 0, time, 0.0))
    for bad, problem in [
        (failures > stop_failures, f"more failures than stop_failures={stop_failures:g}"),
        ((failures > plan.units) & (not plan.replace), f"more failures than the plan's {plan.units} units"),
        ((failures < stop_failures) & (stop_time == np.inf), f"fewer failures than stop_failures={stop_failures:g}"),
    ]:
        _reject_groups(source, bad, ["time"], f"a test with {problem}", remedy)
    ended_on_failure = failures == stop_failures
    end = np.where(ended_on_failure, last, stop_time)
    exposure = total_time_on_test(plan.units, plan.replace, failures, groups.sum(time * count), end)
    return Totals(source, RATE_TOTALS, (failures, exposure), {}, ended_on_failure)


def _check_exposure(totals: Totals) -> None:
    if totals.kind is RATE_TOTALS:
        failures, exposure = totals.pair
        roles = [role for role in ("time", "failures", "exposure") if role in totals.source.columns]
        remedy = "A rate needs some time in service: give it, or leave those groups out."
        totals.reject((failures > 0) & (exposure == 0), roles, "a group with failures but no exposure", remedy)
        totals.reject(np.isinf(exposure), roles, "a group whose exposure overflows", "Use a larger unit of time.")


def _constant(source: Source, name: str) -> Floats:
    values, codes, each = source.values[name], source.groups.codes, np.empty(len(source.groups))
    each[codes] = values
    varies = source.groups.sum((values != each[codes]).astype(float)) > 0
    remedy = "A group has one prior: make its rows agree, or add this column to by=."
    _reject_groups(source, varies, [name], "values that differ within a group", remedy)
    return each


def _summed(source: Source, name: str) -> Floats:
    source.reject(source.values[name] < 0, [name], "negative values", "Correct those rows.")
    return source.groups.sum(source.values[name])


def _reject_groups(source: Source, groups: Bools, keywords: Sequence[str], problem: str, remedy: str) -> None:
    if groups.any():
        source.reject(groups[source.groups.codes], keywords, problem, remedy)
