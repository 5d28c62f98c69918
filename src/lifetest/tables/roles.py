"""The column keywords that every verb takes, and the kinds of table that they describe."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypedDict

import pandas as pd

Selector: TypeAlias = Hashable | pd.Series | Callable[[pd.DataFrame], Any]


class Columns(TypedDict, total=False):
    """Each role is a column name, an index level, a Series or a function of the table. `None` switches it off."""

    time: Selector
    failed: Selector
    count: Selector
    entry: Selector
    last_ok: Selector
    failures: Selector
    exposure: Selector
    trials: Selector
    value: Selector
    sigma: Selector
    end: Selector
    censored: Selector
    by: Selector | Sequence[Selector]
    unit: str | None
    missing: Literal["raise", "drop"]


@dataclass(frozen=True)
class Kind:
    """A kind of table: the roles that it needs, and those that it may have."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def roles(self) -> tuple[str, ...]:
        return self.required + self.optional

    def __str__(self) -> str:
        return f"{self.name} ({', '.join(self.required)})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Kinds are compared with `is`, so a worker must get its own one and not a copy."""
        return _kind_named, (self.name,)


RECORDS = Kind("unit records", ("time", "failed"), ("count", "entry", "last_ok"))
RATE_TOTALS = Kind("totals for a rate", ("failures", "exposure"))
TRIAL_TOTALS = Kind("totals for a probability", ("failures", "trials"))
MEASUREMENTS = Kind("measurements", ("value", "sigma"))
LIFE_TABLE = Kind("a life table", ("end", "failures"), ("censored",))
KINDS = (RECORDS, RATE_TOTALS, TRIAL_TOTALS, MEASUREMENTS, LIFE_TABLE)
FAILURE_TIMES = Kind("the failure times of a plan", RECORDS.required, RECORDS.optional)

SETTINGS = ("by", "unit", "missing")
AGES = ("time", "entry", "last_ok", "exposure", "end")
COUNTS = ("count", "failures", "trials", "censored")
MAY_BE_EMPTY = ("entry", "last_ok")


def _kind_named(name: str) -> Kind:
    return next(kind for kind in (*KINDS, FAILURE_TIMES) if kind.name == name)
