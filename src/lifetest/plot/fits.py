"""`fit.plot`."""

from lifetest.accessors import Accessor, forward
from lifetest.plot import fit_likelihoods, fit_lives


class FitPlots(Accessor):
    """A fit's pictures. Each takes `groups=` to choose the groups and `ax=` to draw on, and returns the Axes."""

    probability = forward(fit_lives.probability)
    life_stress = forward(fit_lives.life_stress)
    reliability = forward(fit_lives.reliability)
    profile = forward(fit_likelihoods.profile)
    contour = forward(fit_likelihoods.contour)
