"""Simulate the example fleet. From the project's root: python datasets/make_fleet.py > datasets/fleet.csv"""

import sys

import numpy as np
import pandas as pd

SEED = 1978
FIRST_DAY, LAST_DAY = np.datetime64("2021-01-01"), np.datetime64("2026-06-30")
FAMILIES = {  # Weibull shape, and the typical scale in days
    "bearing": (2.2, 3_500),
    "board": (0.8, 60_000),
    "fan": (1.6, 4_000),
    "pump": (1.8, 3_000),
    "relay": (1.0, 40_000),
    "seal": (2.8, 2_200),
    "sensor": (1.1, 25_000),
    "valve": (1.4, 9_000),
}
PARTS_IN_FAMILY = 5
MEAN_DAYS_TO_REMOVAL = 12_000


def simulate_part(rng: np.random.Generator, part: str, shape: float, scale: float) -> pd.DataFrame:
    """One part's units. Each fails, is removed while working, or is still in service on the last day."""
    shape, scale = shape * rng.lognormal(0, 0.15), scale * rng.lognormal(0, 0.5)
    units = int(np.clip(rng.lognormal(np.log(70), 0.9), 8, 500))
    span = (LAST_DAY - FIRST_DAY).astype(int)
    installed = FIRST_DAY + np.sort(rng.integers(rng.integers(0, span // 2), span, units))
    failed_on = installed + np.ceil(scale * rng.weibull(shape, units)).astype(int)
    removed_on = installed + np.ceil(rng.exponential(MEAN_DAYS_TO_REMOVAL, units)).astype(int)
    never = np.datetime64("NaT", "D")
    return pd.DataFrame(
        {
            "part": part,
            "installed": installed,
            "failed_on": np.where((failed_on <= removed_on) & (failed_on <= LAST_DAY), failed_on, never),
            "removed_on": np.where((removed_on < failed_on) & (removed_on <= LAST_DAY), removed_on, never),
        }
    )


def fleet_csv() -> str:
    """The text of fleet.csv."""
    rng = np.random.default_rng(SEED)
    parts = [
        simulate_part(rng, f"{family}-{number}", *life)
        for family, life in FAMILIES.items()
        for number in range(1, PARTS_IN_FAMILY + 1)
    ]
    fleet = pd.concat(parts).sort_values("installed", kind="stable")
    fleet.insert(1, "serial", [f"SIM{number:05d}" for number in range(1, len(fleet) + 1)])
    return fleet.to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    sys.stdout.write(fleet_csv())
