"""What a command has chosen to do, and what comes of it."""

import inspect
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifetest.cli.loading import Input
from lifetest.tables.groups import Groups, Keys

# Every result's columns start with one of these. On Dask, the columns before it are what pandas has as the index.
_FIRST_COLUMNS = (
    *("estimate", "failures", "value", "width_reduction", "start", "reliability"),
    *("units", "loglik", "statistic", "at_risk"),
)


@dataclass(frozen=True, eq=False)
class Answer:
    """A verb's result and its heading. `draw` takes the computed result and the Axes."""

    result: Any
    title: str
    draw: Callable[[pd.DataFrame, Any], object] = lambda result, ax: result.lifetest.plot(ax=ax)
    is_curve: bool = False
    """Whether it has a row for each age in the data, and may be thinned for the terminal."""
    picture_title: str = ""
    """For a picture that shows something other than the table."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """An analysis, chosen from the flags alone, so that a mistake in them shows before the file is read."""

    name: str
    run: Callable[[Any], Answer]
    numbers: Collection[object] = ()
    """Values of its flags that may name columns of numbers."""
    hint: str = ""
    """For the error about a flag that does not apply."""
    has_picture: bool = True


def computed(result: Any, source: Input) -> pd.DataFrame:
    """A verb's result as a pandas table with the keys as its index. Every result passes through here."""
    if source.cluster is None or isinstance(result, pd.DataFrame):
        return result
    table = source.cluster.compute(result).reset_index(drop=True)
    keys, groups = len(source.roles.get("by", ())), Groups(Keys(), np.zeros(len(table), np.intp))
    for name in table.columns[:keys]:
        groups = groups.split(name, source.key(table[name]))
    if "status" in table:
        source.cluster.count_statuses(groups, table["status"])
    first = next(place for place, name in enumerate(table.columns) if place >= keys and name in _FIRST_COLUMNS)
    labels = groups.keys.take(groups.codes)
    levels = [level.take(place).rename(name) for name, level, place in zip(*vars(labels).values(), strict=True)]
    index = [*levels, *table.columns[keys:first]]
    return (table.set_index(index) if index else table).iloc[np.argsort(groups.codes, kind="stable"), keys:]


def call(verb: Callable[..., Any], /, *args: Any, **keywords: Any) -> Any:
    """Call a verb, with a progress bar if it has one and there is a terminal to show it."""
    is_lazy = type(getattr(verb, "__self__", None)).__module__.startswith("lifetest.dask")
    if sys.stderr.isatty() and not is_lazy and "progress" in inspect.signature(verb).parameters:
        keywords["progress"] = True
    return verb(*args, **keywords)


def bounds_phrase(options: dict[str, Any], kind: str = "") -> str:
    """Such as '95% credible intervals' or '90% lower bounds'."""
    side = options.get("side", "both")
    words = [f"{100 * options.get('level', 0.95):g}%", kind, "intervals" if side == "both" else f"{side} bounds"]
    return " ".join(filter(None, words))
