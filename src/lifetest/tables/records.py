"""Unit records: the checks that involve more than one column."""

import numpy as np

from lifetest.core.arrays import Floats
from lifetest.core.lives import Lives
from lifetest.tables.source import Source


def read_lives(source: Source) -> Lives:
    """The unit records of a source, in the table's row order."""
    entry = _entry(source)
    return Lives(
        source.values["time"], source.values["failed"], source.values.get("count"), entry, _last_ok(source, entry)
    )


def refuse_inspections(source: Source, lives: Lives, remedy: str) -> None:
    """For a verb that needs exact ages: raise if some failures are known only to an interval."""
    if lives.last_ok is not None:
        source.reject(
            ~np.isnan(lives.last_ok) & (lives.counts() > 0),
            ["last_ok"],
            "failures known only to an interval",
            f"{remedy} Or pass last_ok=None to take each failure as exactly at its time.",
        )


def _entry(source: Source) -> Floats | None:
    if "entry" not in source.values:
        return None
    time, entry = source.values["time"], np.nan_to_num(source.values["entry"])
    roles = ["entry", "time"]
    source.reject(entry > time, roles, "entry after exit", "Both are ages since new: correct those rows.")
    source.reject(
        (entry == time) & (entry > 0) & source.values["failed"],
        roles,
        "a failure at the very age of entry, with no time under observation,",
        "Move the entry a little earlier, or remove units that had failed before observation began.",
    )
    return entry if entry.any() else None


def _last_ok(source: Source, entry: Floats | None) -> Floats | None:
    if "last_ok" not in source.values:
        return None
    time, failed, last_ok = (source.values[role] for role in ("time", "failed", "last_ok"))
    source.reject(
        failed & (last_ok > time),
        ["last_ok", "time"],
        "seen working after it was found failed",
        "A failure lies between last_ok and time: swap the two, or correct those rows.",
    )
    inspected = failed & (last_ok < time)
    if not inspected.any():
        return None
    # A unit was working when it entered, whatever its inspections say.
    return np.where(inspected, last_ok if entry is None else np.maximum(last_ok, entry), np.nan)
