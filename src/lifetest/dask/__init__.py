"""The verbs on a Dask DataFrame. Importing this module registers `ddf.lifetest` and `ddf.survival`.

>>> import dask.dataframe as dd
>>> import lifetest.dask
>>> units = pd.DataFrame({"part": list("abab"), "time": [90, 40, 110, 60], "failed": [1, 0, 1, 1]})
>>> dd.from_pandas(units, npartitions=2).lifetest.totals(by="part").compute()
  part  failures  exposure
0    a         2     200.0
1    b         1     100.0
"""

from lifetest.errors import optional_module

optional_module("dask.dataframe", "dask")

from lifetest.dask import accessors as _accessors  # noqa: E402, F401
from lifetest.dask.fits import LazyFit  # noqa: E402

__all__ = ["LazyFit"]
