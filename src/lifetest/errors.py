"""The package's error and warning, and how they reach the user."""

import importlib
import inspect
import warnings
from types import ModuleType


class DataError(ValueError):
    """A table is malformed. The message names the columns, the rows and the remedy."""

    __module__ = "lifetest"


class LifetestWarning(UserWarning):
    """Some groups have no answer, some rows were left out, or the input looks doubtful."""

    __module__ = "lifetest"


def warn(message: str) -> None:
    """Give a `LifetestWarning` that points at the caller's own line."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ("lifetest", "pandas"):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, LifetestWarning, stacklevel=depth)


def optional_module(name: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"This needs {name}. Install lifetest with its '{extra}' extra, or with 'all'.") from error


def plural(number: int, noun: str) -> str:
    """Such as '1 row' or '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
