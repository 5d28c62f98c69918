"""The modified signed root r* = r + log(q / r) / r, for exact and right-censored rows."""

from functools import partial

import numpy as np

from lifetest.core.arrays import Bools, Floats, Ints
from lifetest.core.fitting.distributions import Distribution
from lifetest.core.fitting.likelihood import row_kernel
from lifetest.core.fitting.matrices import determinant, outer, product
from lifetest.core.fitting.model import Model
from lifetest.core.fitting.profile import Profile, ProfilePoint
from lifetest.core.fitting.questions import Question
from lifetest.core.fitting.sample import Reduction, Rows, Seen

_NEAR = 0.05
"""Within this many standard errors of the estimate, log(q / r) / r is 0 / 0 and is interpolated."""


def score_determinant(model: Model, groups: Ints) -> Floats:
    """det I, where I = Σ w û ûᵀ, for time-censored groups: NaN where I is singular. It is 1 for the others."""
    result = np.ones(len(groups))
    timed = np.flatnonzero(~model.failure_censored[groups])
    distinct, places = np.unique(groups[timed], return_inverse=True)
    products = _score_products(model, distinct, model.theta[:, distinct])[:, :-1]
    volume = determinant(products)
    result[timed] = np.where(volume > 1e-9 * np.einsum("iin->in", products).prod(axis=0), volume, np.nan)[places]
    return result


def modified_bounds(model: Model, question: Question, targets: Floats, volumes: Floats) -> Floats:
    """The ψ at which each problem's r* is its target, or NaN where r* is undefined. See `score_determinant`."""
    profile, count = Profile(model, question), len(targets)
    last_value, last_shift, missed_by = np.full(count, np.nan), np.full(count, np.nan), np.full(count, np.nan)

    def shift_at(value: Floats, which: Ints) -> tuple[ProfilePoint, Floats]:
        point = profile.at(value, which, 1e-11)
        return point, np.log(_q(model, point, volumes[which]) / point.root) / point.root

    def modified_root(value: Floats, which: Ints) -> tuple[Floats, Floats]:
        point, shift = shift_at(value, which)
        width = _NEAR * profile.error[which]
        place = (value - profile.estimate[which]) / width
        if (near := (np.abs(place) < 1) & (np.abs(point.root) < 4 * _NEAR)).any():
            middle = profile.estimate[which[near]]
            below, above = (shift_at(middle + side * width[near], which[near])[1] for side in (-1, 1))
            shift[near] = below + (above - below) * (place[near] + 1) / 2
        trend = np.nan_to_num((shift - last_shift[which]) / (value - last_value[which]), posinf=0, neginf=0)
        last_value[which], last_shift[which] = value, shift
        missed_by[which] = np.abs(point.root + shift - targets[which])
        # Where q has the wrong sign, plain r steers the search, and `missed_by` shows if it ended there.
        return point.root + np.where(np.isfinite(shift), shift, 0), np.maximum(point.fall - trend, point.fall / 10)

    bounds = profile.solve(targets, modified_root, 2e-5)
    sound: Bools = (missed_by < 0.01) | (np.isinf(bounds) & np.isfinite(missed_by))
    return np.where(sound, bounds, np.nan)


def _q(model: Model, point: ProfilePoint, volumes: Floats) -> Floats:
    """Both forms are |change in the sample-space derivative, its slope in the nuisance parameters| × a ratio of
    informations, so they hold for curved constraints too."""
    free, groups, peak = model.free, point.groups, point.peak
    information = determinant(model.information[:free, :free, groups])
    # Fraser, Reid and Wu (1999), for complete and failure-censored groups.
    slopes, change = peak.information[:free, :free].copy(), peak.score[:free].copy()
    factor = (peak.theta[-1] / model.theta[-1, groups]) ** free / information
    if (timed := np.flatnonzero(~model.failure_censored[groups])).size:
        # Severini (1999), for time-censored ones.
        products = _score_products(model, groups[timed], peak.theta[:, timed])
        slopes[..., timed], change[:, timed], factor[timed] = products[:, :-1], products[:, -1], 1 / volumes[timed]
    volume = determinant(product(slopes, point.tangent.basis) + outer(change, point.axis))
    return volume * factor * np.sqrt(information / determinant(point.tangent.curvature))


def _score_products(model: Model, groups: Ints, theta: Floats) -> Floats:
    """S = Σ w û ũᵀ, with Q = Σ w û (l̂ - l̃) as one more column."""
    free = model.free
    reduction = Reduction(partial(_row_products, model.dist, free), free * (free + 1))
    return model.likelihood.sample.reduce(reduction, groups, model.theta[:, groups], theta).reshape(free, free + 1, -1)


def _row_products(dist: Distribution, free: int, rows: Rows, best: Floats, held: Floats) -> Floats:
    def loglik_and_score(theta: Floats) -> tuple[Floats, list[Floats]]:
        value, first, _ = row_kernel(dist, rows.seen)(rows.z(theta))
        score = [first, *(first * column for column in rows.columns)]
        if rows.seen is Seen.EXACT:
            score[-1] += rows.spread(1 / theta[-1])
        return value, score[:free]

    (best_value, best_score), (held_value, held_score) = loglik_and_score(best), loglik_and_score(held)
    drop = best_value - held_value
    if rows.seen is Seen.EXACT:
        drop += rows.spread(np.log(best[-1] / held[-1]))
    weighted = [rows.weighted(score) for score in best_score]
    return np.stack([rows.segments.sum(left * right) for left in weighted for right in (*held_score, drop)])
