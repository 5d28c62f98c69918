"""What a command has chosen to do, and what comes of it."""

import inspect
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Answer:
    """A verb's result and its heading. `draw` takes the computed result and the Axes."""

    result: Any
    title: str
    draw: Callable[[pd.DataFrame, Any], object] = lambda result, ax: result.lifetest.plot(ax=ax)
    is_curve: bool = False
    """Whether it has a row for each age in the data, and may be thinned for the terminal."""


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


def computed(result: Any) -> pd.DataFrame:
    """A verb's result as a pandas table with the keys as its index. Every result passes through here."""
    return result


def call(verb: Callable[..., Any], /, *args: Any, **keywords: Any) -> Any:
    """Call a verb, with a progress bar if it has one and there is a terminal to show it."""
    if sys.stderr.isatty() and "progress" in inspect.signature(verb).parameters:
        keywords["progress"] = True
    return verb(*args, **keywords)


def bounds_phrase(options: dict[str, Any], kind: str = "") -> str:
    """Such as '95% credible intervals' or '90% lower bounds'."""
    side = options.get("side", "both")
    words = [f"{100 * options.get('level', 0.95):g}%", kind, "intervals" if side == "both" else f"{side} bounds"]
    return " ".join(filter(None, words))
