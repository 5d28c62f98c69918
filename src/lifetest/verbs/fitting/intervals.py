"""The methods of a `Fit` that give intervals."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd

from lifetest.arguments import Numbers, Side, asked_values, check_choice, positive, tails, whole
from lifetest.core.arrays import Floats, Ints, quiet
from lifetest.core.fitting import questions
from lifetest.core.fitting.bootstrap import Simulation
from lifetest.core.fitting.bounds import Method, has_exact_bounds, intervals
from lifetest.core.fitting.questions import Conditions, Question
from lifetest.core.fitting.schemes import MAX_FAILURES, UnknownSchemeError
from lifetest.core.status import Status
from lifetest.tables.results import words
from lifetest.tables.stresses import At
from lifetest.verbs.fitting.fitted import Cells, Fitted, Grid

MethodName = Literal["auto", "wald", "wald-raw", "guerrero-johnson", "likelihood", "modified", "exact", "bootstrap"]

_METHOD_NAMES = [method.name.lower().replace("_", "-") for method in Method]
_ADVICE = {Status.NOT_CONVERGED: "the search for a bound did not settle. Try method='likelihood' or method='wald'."}


@quiet
def parameters(
    self: Fitted,
    *,
    level: float = 0.95,
    side: Side = "both",
    method: MethodName = "auto",
    draws: int = 10_000,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Intervals for `mu`, `sigma`, `shape`, `scale` and the stress parameters. A fixed one is its own bound.

    Examples:
        >>> fit = lt.datasets.load("generator_fans").lifetest.fit("weibull")
        >>> fit.parameters().loc["shape", ["estimate", "lower", "upper"]].astype(float).round(2).tolist()
        [1.06, 0.59, 1.63]
    """
    names = ["mu", "sigma", "shape", "scale", *(term._name for term in self._stress.terms)]
    grid = Grid(self, None, {"parameter": names}, stressed=False)
    bounder = _Bounder(grid, level, side, method, draws, seed, progress)
    for cells in grid.batches(progress=progress):
        for entry in np.unique(cells.entries).tolist():
            chosen = cells.entries == entry
            bounder.solve(cells.places[chosen], self._parameter(names[entry], cells.groups[chosen]))
    return grid.table(bounder.columns(), _ADVICE)


@quiet
def reliability(
    self: Fitted,
    time: Numbers,
    at: At | None = None,
    given: float | None = None,
    *,
    level: float = 0.95,
    side: Side = "both",
    method: MethodName = "auto",
    draws: int = 10_000,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """The chance of surviving to each age in `time`, at the stresses in `at`, for a unit that has reached `given`.

    `method` is `"auto"`, the most accurate for each group, or `"wald"`, `"wald-raw"`, `"guerrero-johnson"`,
    `"likelihood"`, `"modified"`, `"exact"` or `"bootstrap"`. `draws` and `seed` are the bootstrap's.

    Examples:
        >>> fit = lt.datasets.load("generator_fans").lifetest.fit("weibull")
        >>> fit.reliability([1000, 8000]).round(3)
                estimate  lower  upper status    method
        time
        1000.0     0.969  0.917  0.990     ok  modified
        8000.0     0.753  0.615  0.862     ok  modified
    """
    age = 0.0 if given is None else positive("given", given, or_zero=True)
    times = asked_values("time", time, low=0)
    if times.min() < age:
        raise ValueError(
            f"time is an age since new, so it cannot be below given={given}. For {times.min():g} more, pass "
            f"{age + times.min():g}."
        )
    grid = Grid(self, at, {"time": times})

    def ask(cells: Cells) -> Question:
        return questions.reliability(
            self._model, cells.groups, grid.conditions(cells), grid.values("time", cells.entries), age
        )

    return _Bounder(grid, level, side, method, draws, seed, progress, of_reliability=True).table(ask)


@quiet
def quantile(
    self: Fitted,
    p: Numbers,
    at: At | None = None,
    *,
    level: float = 0.95,
    side: Side = "both",
    method: MethodName = "auto",
    draws: int = 10_000,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """The age by which a fraction `p` has failed: 0.1 gives the B10 life.

    Examples:
        >>> fit = lt.datasets.load("motorettes").lifetest.fit("lognormal", [lt.Arrhenius("temp_c", unit="C")])
        >>> fit.quantile(0.1, at={"temp_c": 130}).round()
                    estimate    lower    upper status    method  extrapolated
        temp_c p
        130.0  0.1   21938.0  10979.0  43752.0     ok  modified          True
    """
    grid = Grid(self, at, {"p": asked_values("p", p, low=0, high=1, ends=False)})

    def ask(cells: Cells) -> Question:
        return questions.quantile(self._model, cells.groups, grid.conditions(cells), grid.values("p", cells.entries))

    return _Bounder(grid, level, side, method, draws, seed, progress).table(ask)


@quiet
def mean(
    self: Fitted,
    at: At | None = None,
    *,
    level: float = 0.95,
    side: Side = "both",
    method: MethodName = "auto",
    draws: int = 10_000,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """The mean life. A log-logistic's is infinite when its shape is 1 or less.

    Examples:
        >>> lt.datasets.load("generator_fans").lifetest.fit("exponential").mean().round()
           estimate    lower    upper status method
        0   28703.0  16432.0  55550.0     ok  exact
    """
    grid = Grid(self, at, {})
    bounder = _Bounder(grid, level, side, method, draws, seed, progress)
    return bounder.table(lambda cells: questions.mean(self._model, cells.groups, grid.conditions(cells)))


@quiet
def hazard(
    self: Fitted,
    time: Numbers,
    at: At | None = None,
    *,
    level: float = 0.95,
    side: Side = "both",
    method: MethodName = "auto",
    draws: int = 10_000,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """The failure rate at each age in `time`, among the units that reach it.

    Examples:
        >>> fit = lt.datasets.load("generator_fans").lifetest.fit("weibull")
        >>> (fit.hazard(5000)[["estimate", "lower", "upper"]] * 1e6).round(1)
                estimate  lower  upper
        time
        5000.0      36.5   16.6   68.5
    """
    grid = Grid(self, at, {"time": asked_values("time", time, low=0, ends=False)})

    def ask(cells: Cells) -> Question:
        return questions.hazard(self._model, cells.groups, grid.conditions(cells), grid.values("time", cells.entries))

    return _Bounder(grid, level, side, method, draws, seed, progress).table(ask)


@quiet
def acceleration(
    self: Fitted,
    at: At,
    versus: At,
    *,
    level: float = 0.95,
    side: Side = "both",
    method: MethodName = "auto",
    draws: int = 10_000,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Life at `versus` over life at `at`. A list in `versus` adds an index level, such as `versus_temp_c`.

    Examples:
        >>> fit = lt.datasets.load("motorettes").lifetest.fit("lognormal", [lt.Arrhenius("temp_c", unit="C")])
        >>> fit.acceleration(at={"temp_c": 190}, versus={"temp_c": 130}).round(1)
                estimate  lower  upper status    method  extrapolated
        temp_c
        190.0       24.3   13.0   52.9     ok  modified          True
    """
    stress = self._stress
    if not stress.terms:
        raise ValueError("An acceleration factor needs a fit with stress terms, such as stress=[lt.Power('kv')].")
    bases = stress.asked(versus, "versus")
    grid = Grid(self, at, {f"versus_{column}": values for column, values in bases.items() if len(values) > 1})

    def base_stresses(entries: Ints) -> Floats:
        def row(column: Any) -> Floats:
            return (
                grid.values(f"versus_{column}", entries)
                if len(bases[column]) > 1
                else bases[column].repeat(len(entries))
            )

        return np.array([row(column) for column in stress.columns])

    def ask(cells: Cells) -> Question:
        test, base = grid.conditions(cells), stress.conditions(base_stresses(cells.entries))
        change = Conditions(base.covariates - test.covariates, base.offset - test.offset)
        return questions.stress_effect(self._model, cells.groups, change)

    entries = np.arange(grid.size)
    outside = grid.outside(grid.stresses(entries)) | grid.outside(base_stresses(entries))
    return _Bounder(grid, level, side, method, draws, seed, progress).table(ask, extrapolated=outside)


class _Bounder:
    """Checks the options that all intervals share, and gathers the results batch by batch."""

    def __init__(
        self,
        grid: Grid,
        level: float,
        side: Side,
        method: str,
        draws: int,
        seed: int,
        progress: bool,
        *,
        of_reliability: bool = False,
    ) -> None:
        check_choice("method", method, _METHOD_NAMES)
        self.grid, self.tails, self.method = grid, tails(level, side), Method(_METHOD_NAMES.index(method))
        self.simulation = Simulation(whole("draws", draws, least=100), whole("seed", seed, least=0), progress)
        _check_method(grid.fit, self.method, of_reliability)
        outermost = min(min(tail, 1 - tail) for tail in self.tails if tail)
        if self.method is Method.BOOTSTRAP and (draws + 1) * outermost < 1:
            raise ValueError(
                f"{draws:,} draws cannot place a bound at level={level}. Use at least {10 / outermost:,.0f}."
            )
        self.numbers, self.codes = np.empty((3, len(grid))), np.empty((2, len(grid)), np.int8)

    def solve(self, places: Ints, question: Question) -> None:
        try:
            numbers, methods, status = intervals(
                self.grid.fit._model, question, self.tails, self.method, self.simulation
            )
        except UnknownSchemeError:
            raise ValueError(
                "The bootstrap cannot tell when these units would have been inspected: it needs one visit a unit, or "
                "one schedule for all failures at a stress level. Use method='likelihood'."
            ) from None
        self.numbers[:, places], self.codes[:, places] = numbers, (methods, status)

    def columns(self) -> dict[str, Any]:
        (estimate, lower, upper), (methods, status) = self.numbers, self.codes
        return {
            "estimate": estimate,
            "lower": lower,
            "upper": upper,
            "status": status,
            "method": words(_METHOD_NAMES, methods),
        }

    def table(self, ask: Callable[[Cells], Question], **more: Any) -> pd.DataFrame:
        for cells in self.grid.batches(progress=self.simulation.progress):
            self.solve(cells.places, ask(cells))
        return self.grid.table(self.columns() | more, _ADVICE)


def _check_method(fit: Fitted, method: Method, of_reliability: bool) -> None:
    tally = fit._model.tally
    if method is Method.GUERRERO_JOHNSON and not of_reliability:
        raise ValueError("method='guerrero-johnson' transforms a reliability, so only reliability() takes it.")
    if method is Method.EXACT and not (has_exact_bounds(fit._model) and not tally.inspected.any()):
        raise ValueError(
            "method='exact' needs a Weibull or exponential fit whose shape and stress parameters are fixed, with no "
            "inspection intervals. method='auto' uses it wherever it applies."
        )
    if method is Method.BOOTSTRAP:
        fit._observations("The bootstrap")
        if tally.failures.max() > MAX_FAILURES:
            raise ValueError(
                f"The bootstrap takes at most {MAX_FAILURES:,} failures a group. With more, method='auto' is as "
                "accurate."
            )
