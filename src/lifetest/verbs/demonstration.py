"""How many units, for how long, to demonstrate a reliability."""

import numpy as np
import pandas as pd

from lifetest.arguments import Numbers, asked_values, fraction, positive, whole
from lifetest.core.arrays import quiet
from lifetest.core.rates.demonstration import HazardPrior, Requirement
from lifetest.errors import warn
from lifetest.priors.conjugate import Beta, Gamma, prior_columns, resolve_prior


@quiet
def demonstration_plan(
    reliability: float,
    time: float,
    level: float = 0.9,
    failures: int = 0,
    shape: float = 1,
    units: Numbers | None = None,
    duration: Numbers | None = None,
    prior: Gamma | Beta | None = None,
) -> pd.DataFrame:
    """The test that, passed with at most `failures`, shows `reliability` at age `time` with confidence `level`.

    Give one of `units` and `duration`, or a list for a row each, and it solves for the other. Life is Weibull with
    this `shape`, and failed units are not replaced. With a `prior`, `level` is a posterior probability: a `Beta` is on
    the probability of failing by `time`, and a `Gamma` on the mean hazard rate up to `time`.

    Examples:
        >>> lt.demonstration_plan(0.9, 1000, shape=2, duration=[1000, 2000])
           units  duration
        0     22    1000.0
        1      6    2000.0
    """
    hazard, time, shape = (
        -np.log(fraction("reliability", reliability)),
        positive("time", time),
        positive("shape", shape),
    )
    requirement = Requirement(
        hazard, fraction("level", level), whole("failures", failures, least=0), _on_hazard(prior, time)
    )
    if (units is None) == (duration is None):
        raise ValueError("Give exactly one of units= and duration=, and the plan solves for the other.")
    if units is None:
        durations = asked_values("duration", duration, low=0, ends=False)
        counts = np.array([requirement.units(stretch) for stretch in (durations / time) ** shape])
        if not np.isfinite(counts).all():
            raise ValueError("No number of units can show this in so short a test. Give a longer duration.")
    else:
        counts = np.array([whole("units", count) for count in asked_values("units", units)])
        if counts.min() <= failures:
            raise ValueError(
                f"units must be {failures + 1} or more, or a test that allows {failures} failures cannot fail."
            )
        durations = time * np.array([requirement.stretch(count) for count in counts]) ** (1 / shape)
        if np.isinf(durations).any():
            raise ValueError("No duration is long enough to show this with so few units. Use more, or check shape.")
    if prior is not None and not (counts * durations).all():
        warn("The prior alone meets the requirement, so the plan is no test at all. Check that it is not too hopeful.")
    return pd.DataFrame({"units": counts.astype(np.int64), "duration": durations})


def _on_hazard(prior: Gamma | Beta | None, time: float) -> HazardPrior | None:
    if prior is None:
        return None
    if not isinstance(prior, Gamma | Beta):
        raise TypeError(f"prior must be an lt.Beta or an lt.Gamma, not {prior!r}.")
    if prior_columns(prior):
        raise TypeError("There is no table here, so the prior's parameters must be numbers.")
    a, b = map(float, resolve_prior(prior, {})[0])
    return HazardPrior(a, b, beta=True) if isinstance(prior, Beta) else HazardPrior(a, b / time, beta=False)
