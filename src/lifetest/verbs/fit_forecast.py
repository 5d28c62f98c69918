"""Not built yet.

`forecast` becomes the method `Fit.forecast`. What it needs, with `model = self._model` (core/fitting/model.py):

- `read_source(table, columns, [RECORDS], extra=...)` has already run. `self._observations("forecast()")` gives the
  rows sorted by group: `.lives`, `.segments`, `.covariates` (free terms × rows) and `.offset` (or None).
- `self._rows.column("usage", usage)` gives any other numeric column of the fitted table, checked and in that same row
  order, with a `reject(bad, problem, remedy)` function for errors that name its rows.
- `model.status == Status.OK` marks the groups with a fit; `fit` has already warned of the others.
- `posterior_points(model, groups, per_axis)` (core/fitting/posterior.py) gives `theta` (parameters, groups, points),
  `weights` and `proper`. `model.theta` is the maximum, for `plug_in`.
- `model.row(groups_of_rows, covariates, np.log(age) - offset)` is v = (1, x, y), and z = θ·v. The cumulative hazard
  is `-model.dist.survival(z)[0]`, and sigma is `model.scale[-1, group] / theta[-1]`.
"""

from lifetest.verbs.fitting.fitted import Fitted


def forecast(self: Fitted) -> None:
    raise NotImplementedError
