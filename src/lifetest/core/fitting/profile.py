"""The profile likelihood of a quantity, and the bounds at which its signed root takes given values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifetest.core.arrays import Floats, Ints
from lifetest.core.fitting.matrices import Factored, apply, dot, transposed
from lifetest.core.fitting.model import Model
from lifetest.core.fitting.newton import Peak, Tangent, tangent
from lifetest.core.fitting.questions import Question
from lifetest.core.roots import find_roots


@dataclass(frozen=True, eq=False)
class ProfilePoint:
    """Maxima with ψ held. `root` is r = sign(ψ̂ - ψ) √(2 (l̂ - l̃)), and `fall` is -dr/dψ.

    `axis` is the parameter that gave way, signed so that ψ rises along it.
    """

    groups: Ints
    peak: Peak
    tangent: Tangent
    axis: Floats
    root: Floats
    fall: Floats


def estimate_and_error(model: Model, question: Question) -> tuple[Floats, Floats, Floats]:
    """ψ̂, its standard error from the observed information, and dθ/dψ along the profile there."""
    theta = model.theta[:, question.groups]
    gradient = question.quantity.gradient(theta)
    direction = apply(model.covariance[..., question.groups], gradient)
    variance = dot(gradient, direction)
    return question.quantity.value(theta), np.sqrt(variance), direction / variance


class Profile:
    """Follows each problem's constrained maximum as ψ moves, starting each search from the last one's tangent."""

    def __init__(self, model: Model, question: Question) -> None:
        self.model, self.question = model, question
        self.estimate, self.error, self._drift = estimate_and_error(model, question)
        self._theta, self._value = model.theta[:, question.groups], self.estimate.copy()

    def at(self, value: Floats, which: Ints, tolerance: float = 1e-10) -> ProfilePoint:
        model, free = self.model, self.model.free
        groups, quantity = self.question.groups[which], self.question.quantity.take(which)
        held = [(quantity, value)]
        peak = model.maximise(groups, self._guess(value, which), held, tolerance)
        if (lost := np.flatnonzero(~peak.converged)).size:
            fresh = model.maximise(
                groups[lost], model.theta[:, groups[lost]], [(quantity.take(lost), value[lost])], tolerance
            )
            peak.overwrite(lost, fresh, fresh.converged | ~(peak.loglik[lost] > fresh.loglik))
        information = peak.information[:free, :free]
        directions = tangent(held, peak.theta, peak.score[:free], information)
        axis = quantity.axis(peak.theta)[:free]
        unit = axis / dot(quantity.gradient(peak.theta)[:free], axis)
        slope = dot(peak.score[:free], unit)
        bend = apply(information + slope * quantity.hessian(peak.theta)[:free, :free], unit)
        response = Factored(directions.curvature).solve(apply(transposed(directions.basis), bend))
        slope -= dot(bend, peak.step[:free])

        away, error = self.estimate[which] - value, self.error[which]
        root = np.sign(away) * np.sqrt(2 * np.maximum(model.peak[groups] - peak.loglik - peak.gain * peak.converged, 0))
        close = np.abs(away) < 1e-4 * np.minimum(error, 1)  # Rounding swamps the difference of likelihoods.
        root = np.where(close, away / error, np.where(np.isnan(root), np.inf * away, root))
        good = peak.converged
        self._theta[:, which[good]], self._value[which[good]] = (
            (peak.theta + peak.step * (np.abs(peak.step).max(axis=0) < 0.1))[:, good],
            value[good],
        )
        self._drift[:free, which[good]] = ((unit - apply(directions.basis, response)) * peak.interior)[:, good]
        fall = np.where(close, 1 / error, np.where(good, slope / root, np.nan))
        return ProfilePoint(groups, peak, directions, np.sign(unit), root, fall)

    def _guess(self, value: Floats, which: Ints) -> Floats:
        theta, move = self._theta[:, which], self._drift[:, which] * (value - self._value[which])
        move[:, ~np.isfinite(move).all(axis=0)] = 0
        # A falling shape follows a hyperbola, as it does for a far quantile, and so never reaches 0.
        return theta + move / np.maximum(1 - move[-1] / theta[-1], 1)

    def solve(
        self, targets: Floats, statistic: Callable[[Floats, Ints], tuple[Floats, Floats]], tolerance: float
    ) -> Floats:
        """The ψ at which a statistic that falls with ψ meets its target; ±inf if it never does.

        `statistic` gives its value and how fast it falls. `tolerance` is the last step's length in standard errors.
        """
        question, regular = self.question, np.isfinite(self.estimate) & np.isfinite(self.error)
        low = np.where(regular, np.minimum(question.low, self.estimate), question.low)
        high = np.where(regular, np.maximum(question.high, self.estimate), question.high)
        error = np.where(regular, self.error, 1)
        start = np.where(regular, self.estimate - targets * error, high)

        def missed(value: Floats, which: Ints) -> tuple[Floats, Floats]:
            found, fall = statistic(value, which)
            return targets[which] - found, fall

        bounds = find_roots(missed, start, low, high, reach=2 * error, tolerance=tolerance * np.minimum(error, 1))
        return np.where(bounds <= low, -np.inf, np.where(bounds >= high, np.inf, bounds))


def likelihood_bounds(model: Model, question: Question, targets: Floats) -> Floats:
    """The ψ at which each problem's signed root is its target."""
    profile = Profile(model, question)

    def root(value: Floats, which: Ints) -> tuple[Floats, Floats]:
        point = profile.at(value, which, 1e-6)
        return point.root, point.fall

    return profile.solve(targets, root, 1e-4)
