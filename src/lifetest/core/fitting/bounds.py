"""The bound methods, and the choice among them for each group."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy import special

from lifetest.core.arrays import Bools, Floats, Ints
from lifetest.core.fitting.bootstrap import Simulation, calibrated_roots
from lifetest.core.fitting.distributions import SmallestExtreme
from lifetest.core.fitting.model import Model
from lifetest.core.fitting.modified import is_defined, modified_bounds
from lifetest.core.fitting.normality import transformed_bounds
from lifetest.core.fitting.profile import estimate_and_error, likelihood_bounds
from lifetest.core.fitting.quantities import LogHazard, Quantity
from lifetest.core.fitting.questions import Question
from lifetest.core.roots import find_roots
from lifetest.core.status import Status


class Method(IntEnum):
    AUTO = 0
    WALD = 1
    WALD_RAW = 2
    GUERRERO_JOHNSON = 3
    LIKELIHOOD = 4
    MODIFIED = 5
    EXACT = 6
    BOOTSTRAP = 7


@dataclass(frozen=True, eq=False)
class Request:
    """`chances` has, for each bound wanted, the probability that the true ψ is below it. `uppers` is its side."""

    model: Model
    question: Question
    chances: Floats
    uppers: Bools
    simulation: Simulation

    def take(self, which: Ints) -> "Request":
        return replace(self, question=self.question.take(which))

    @property
    def targets(self) -> Floats:
        """The signed root at each bound, as (bounds, problems)."""
        return np.repeat(-special.ndtri(self.chances)[:, None], len(self.question.groups), axis=1)


def has_exact_bounds(model: Model) -> bool:
    """Whether the chi-square applies to this model's groups, unless they have inspection intervals."""
    return model.free == 1 and isinstance(model.dist, SmallestExtreme)


def intervals(
    model: Model, question: Question, tails: tuple[float, float], method: Method, simulation: Simulation
) -> tuple[Floats, Ints, Ints]:
    """The estimates, lower and upper bounds as three rows, then each problem's method and status."""
    groups, order = question.groups, slice(None, None, 1 if question.rising else -1)
    below, above = tails if question.rising else tails[::-1]
    closed = np.array([below > 0, above > 0])
    request = Request(
        model, question, np.array([below, 1 - above])[closed], np.array([False, True])[closed], simulation
    )
    status = np.where(model.unfailed[groups], Status.OK, model.status[groups])
    methods, certain = _choose(model, groups, method), ~np.isnan(question.certain)
    estimate = question.answer(np.where(certain, question.certain, _estimate(model, question)))
    found = np.where(certain, estimate, np.full((len(request.chances), 1), np.nan))
    wanted, unfailed = (status == Status.OK) & ~certain, model.unfailed[groups]
    if (which := np.flatnonzero(wanted & unfailed)).size:
        found[:, which] = _unfailed(request.take(which), method is Method.LIKELIHOOD)
    for code, bounds in _METHODS.items():
        if (which := np.flatnonzero(wanted & ~unfailed & (methods == code))).size:
            found[:, which] = bounds(request.take(which))
            if code in (Method.MODIFIED, Method.BOOTSTRAP):
                methods[which[np.isnan(found[:, which]).any(axis=0)]] = Method.LIKELIHOOD
    ends = question.answer(np.repeat([[-np.inf], [np.inf]], len(groups), axis=1))
    ends[closed] = found
    result = np.vstack([estimate, ends[order]])
    status[(status == Status.OK) & np.isnan(result).any(axis=0)] = Status.NOT_CONVERGED
    return np.where(status == Status.OK, result, np.nan), methods, status


def _choose(model: Model, groups: Ints, method: Method) -> Ints:
    methods = np.full(len(groups), method)
    inspected, late = model.tally.inspected[groups] > 0, model.tally.late[groups] > 0
    if method in (Method.AUTO, Method.MODIFIED):
        methods = np.where(inspected | late | ~is_defined(model, groups), Method.LIKELIHOOD, Method.MODIFIED)
    if method is Method.AUTO and has_exact_bounds(model):
        methods[~inspected] = Method.EXACT
    if method is Method.EXACT:
        methods[inspected] = Method.LIKELIHOOD
    if method is not Method.LIKELIHOOD:
        methods[model.unfailed[groups]] = Method.EXACT
    return methods


def _estimate(model: Model, question: Question) -> Floats:
    estimate = question.quantity.value(model.theta[:, question.groups])
    if (unfailed := model.unfailed[question.groups]).any():
        estimate[unfailed] = _by_intercept(question.take(unfailed), np.full(unfailed.sum(), -np.inf))
    return estimate


def _rises_with_intercept(question: Question) -> bool:
    ones = np.ones(len(question.groups))
    return bool(np.any(np.asarray(question.quantity.link(0 * ones, ones).u) > 0))


def _through_link(question: Question, u: Floats) -> Floats:
    """With a known shape, ψ is a monotone function of u alone."""
    value = question.quantity.link(np.clip(u, -1e8, 1e8), np.ones_like(u)).value
    # A hazard can level off as u grows, but everything else runs to the end of its range.
    endless = np.isinf(u) & ((u < 0) | (not isinstance(question.quantity, LogHazard)) | (value > 15))
    return np.where(endless, u if _rises_with_intercept(question) else -u, value)


def _by_intercept(question: Question, intercept: Floats) -> Floats:
    """ψ where the intercept is the only unknown."""
    return _through_link(question, intercept + question.quantity.row[-1])


def _one_parameter(
    request: Request, intercept_at: Callable[[float], Floats], pessimistic: Callable[[float], Floats]
) -> Floats:
    """Bounds from those on the intercept, which rises with the hazard. The functions are its quantiles."""
    question, rises = request.question, _rises_with_intercept(request.question)
    bounds = []
    for chance, is_upper in zip(request.chances, request.uppers, strict=True):
        solve = pessimistic if is_upper == rises else intercept_at
        bounds.append(question.answer(_by_intercept(question, solve(chance if rises else 1 - chance))))
    return np.stack(bounds)


def _exact(request: Request) -> Floats:
    model, groups = request.model, request.question.groups
    failures = model.tally.failures[groups]

    def intercept(events: Floats) -> Callable[[float], Floats]:
        return lambda chance: model.theta[0, groups] + np.log(special.gammaincinv(events, chance) / failures)

    return _one_parameter(request, intercept(failures), intercept(failures + ~model.failure_censored[groups]))


def _unfailed(request: Request, by_likelihood: bool) -> Floats:
    """The likelihood is the chance of no failure, so the exact bound sets it to the tail probability."""
    likelihood, groups = request.model.likelihood, request.question.groups

    def intercept(chance: float) -> Floats:
        hazard = max(special.ndtri(chance), 0) ** 2 / 2 if by_likelihood else -np.log1p(-chance)

        def missed(value: Floats, which: Ints) -> tuple[Floats, Floats]:
            loglik, score, _ = likelihood.expand(np.stack([value, np.ones_like(value)]), groups[which])
            return np.log(np.maximum(-loglik, 1e-300)) - np.log(hazard), score[0] / loglik

        found = find_roots(missed, np.zeros(len(groups)), -700, 700, reach=8.0)
        return np.where(np.abs(found) < 700, found, found * np.inf)

    return _one_parameter(request, lambda _: np.full(len(groups), -np.inf), intercept)


def _wald(request: Request) -> Floats:
    estimate, error, _ = estimate_and_error(request.model, request.question)
    bounds = np.where(np.isfinite(estimate), estimate - request.targets * error, -np.inf * request.targets)
    return request.question.answer(bounds)


def _wald_raw(request: Request) -> Floats:
    question = request.question
    estimate, error, _ = estimate_and_error(request.model, question)
    step = request.targets * error * question.slope(estimate) * (-1 if question.rising else 1)
    bounds = question.answer(estimate) + step
    return np.where(np.isfinite(estimate) & np.isfinite(bounds), bounds, _wald(request))


def _guerrero_johnson(request: Request) -> Floats:
    bounds = transformed_bounds(request.model, request.question, request.targets)
    return np.where(np.isnan(bounds), _wald(request), bounds)  # Only where R is 0 or 1 to the last digit.


def _searched(request: Request, search: Callable[[Question], Floats]) -> Floats:
    """Solve all of a request's bounds as one batch."""
    question, count = request.question, len(request.question.groups)
    problems = np.tile(np.arange(count), len(request.chances))
    if not request.model.shape_known:
        return question.answer(search(question.take(problems)).reshape(-1, count))
    quantity, far = question.quantity, np.full(count, 1e8)
    sign = 1 if _rises_with_intercept(question) else -1
    plane = replace(
        question, quantity=Quantity(quantity.dist, sign * quantity.row, quantity.constant), low=-far, high=far
    )
    found = sign * search(plane.take(problems)).reshape(-1, count)
    return question.answer(np.stack([_through_link(question, u) for u in found]))


def _likelihood(request: Request) -> Floats:
    return _searched(request, lambda question: likelihood_bounds(request.model, question, request.targets.ravel()))


def _modified(request: Request) -> Floats:
    return _searched(request, lambda question: modified_bounds(request.model, question, request.targets.ravel()))


def _bootstrap(request: Request) -> Floats:
    def search(question: Question) -> Floats:
        once = question.take(np.arange(len(request.question.groups)))
        targets = calibrated_roots(request.model, once, 1 - request.chances, request.simulation).ravel()
        bounds, known = np.full(len(targets), np.nan), ~np.isnan(targets)
        if known.any():
            bounds[known] = likelihood_bounds(request.model, question.take(known), targets[known])
        return bounds

    return _searched(request, search)


_METHODS: dict[Method, Callable[[Request], Floats]] = {
    Method.EXACT: _exact,
    Method.WALD: _wald,
    Method.WALD_RAW: _wald_raw,
    Method.GUERRERO_JOHNSON: _guerrero_johnson,
    Method.BOOTSTRAP: _bootstrap,
    Method.MODIFIED: _modified,
    Method.LIKELIHOOD: _likelihood,  # Last, since BOOTSTRAP and MODIFIED hand on the problems that they cannot do.
}
