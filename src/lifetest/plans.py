"""Epstein's life tests."""

from dataclasses import dataclass

from lifetest.arguments import check_flag, positive, whole


@dataclass(frozen=True)
class Plan:
    """A test of `units` that stops at a number of failures, at a time, or at whichever comes first.

    With `replace`, each failed unit is replaced at once. A verb given `plan=` reads only the failures' `time`, on the
    test's clock, and a table without rows is a test without failures.

    Examples:
        >>> plan = lt.Plan(units=10, replace=False, stop_time=50)
        >>> pd.DataFrame({"time": [10, 20, 40]}).lifetest.totals(plan=plan)
           failures  exposure
        0         3     420.0
    """

    units: int
    replace: bool
    stop_failures: int | None = None
    stop_time: float | None = None

    def __post_init__(self) -> None:
        whole("units", self.units)
        check_flag("replace", self.replace)
        if self.stop_failures is None and self.stop_time is None:
            raise ValueError("A plan must stop: give stop_failures, stop_time or both.")
        if self.stop_time is not None:
            positive("stop_time", self.stop_time)
        if (
            self.stop_failures is not None
            and whole("stop_failures", self.stop_failures) > self.units
            and not self.replace
        ):
            raise ValueError(
                f"Without replacement, {self.units} units cannot reach stop_failures={self.stop_failures}."
            )
