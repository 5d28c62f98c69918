"""Settings shared by the tests and the docstring examples."""

import os
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import lifetest as lt

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(lt=lt, np=np, pd=pd)
    with pd.option_context("display.width", 200, "display.max_columns", 30):
        yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
