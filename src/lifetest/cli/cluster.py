"""`--workers` and `--scheduler`: the cluster, its progress bar, and its partitions' warnings made into one each."""

import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from lifetest.cli.flags import Flags, UsageError
from lifetest.core.status import Status
from lifetest.errors import LifetestWarning, optional_module, plural, warn
from lifetest.tables.groups import Groups
from lifetest.tables.results import STATUS_NAMES, warn_of_statuses

_ADVICE = re.compile(r"Status '(\w+)'(?: for [\d,]+ \(.*?\))?: (.*?)(?= Status '|$)")
_ROWS = re.compile(r"([\d,]+) rows? \(lines? ([^)]*)\)")
_CITED = 5


def add_cluster_flags(parser: Any) -> None:
    group = parser.add_argument_group("cluster", "For a table that is too large for memory.").add_argument
    group("--workers", type=int, metavar="N", help="start a Dask cluster of N processes on this computer")
    group("--scheduler", metavar="ADDRESS", help="join a running Dask cluster, whose workers can see the files")


@dataclass(frozen=True, eq=False)
class Cluster:
    workers: int | None
    address: str | None
    heard: list[str] = field(default_factory=list)

    @classmethod
    def from_flags(cls, flags: Flags) -> "Cluster | None":
        workers, address = flags.get("workers"), flags.get("scheduler")
        if workers is not None and address is not None:
            raise UsageError("--workers starts a cluster and --scheduler joins one. Leave one out.")
        if workers is not None and workers < 1:
            raise UsageError(f"--workers must be 1 or more, not {workers}.")
        return None if workers is None and address is None else cls(workers, address)

    def refuse(self, what: str) -> UsageError:
        flag = "--scheduler" if self.workers is None else "--workers"
        return UsageError(f"{what} needs the table in memory. Leave out {flag}, and if need be take fewer parts.")

    @contextmanager
    def running(self) -> Iterator[None]:
        """Within this, Dask computes on the cluster. Warnings wait until the end."""
        distributed = optional_module("distributed", "dask")
        optional_module("lifetest.dask", "dask")
        with ExitStack() as stack:
            stack.callback(self._give_warnings)
            stack.enter_context(warnings.catch_warnings())
            warnings.showwarning = self._hear
            stack.enter_context(distributed.Client(self._scheduler(distributed, stack), timeout=10))
            try:
                yield
            except distributed.KilledWorker as error:
                raise ValueError(
                    "A partition stopped every worker that tried it, most likely for lack of memory. Use fewer "
                    "workers, so that each has more, or smaller files or row groups."
                ) from error

    def _scheduler(self, distributed: Any, stack: ExitStack) -> Any:
        if self.workers is None:
            return self.address
        local = distributed.LocalCluster(
            n_workers=self.workers,
            threads_per_worker=1,
            memory_limit=1 / self.workers,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(local)

    def compute(self, lazy: Any) -> pd.DataFrame:
        """With a progress bar, if there is a terminal to show it."""
        if sys.stderr.isatty():
            lazy = lazy.persist()
            with redirect_stdout(sys.stderr):
                sys.modules["distributed"].progress(lazy, notebook=False)
        return lazy.compute()

    def count_statuses(self, groups: Groups, statuses: pd.Series) -> None:
        """One warning for all groups, with the advice that came in those of the partitions."""
        partial = [message for message in self.heard if message.startswith("No answer for")]
        advice = {Status[name.upper()]: text for message in partial for name, text in _ADVICE.findall(message)}
        worst = np.zeros(len(groups), np.intp)
        np.maximum.at(worst, groups.codes, pd.Index(STATUS_NAMES).get_indexer(statuses))
        self.heard[:] = [message for message in self.heard if message not in partial]
        warn_of_statuses(groups.keys, worst, advice)

    def _hear(self, message: Warning | str, category: type[Warning], *where: object, **more: object) -> None:
        if issubclass(category, LifetestWarning):
            self.heard.append(str(message))

    def _give_warnings(self) -> None:
        alike: dict[str, list[str]] = {}
        for message in dict.fromkeys(self.heard):
            alike.setdefault(_ROWS.sub("", message), []).append(message)
        for messages in alike.values():
            warn(_merged(messages))


def _merged(messages: list[str]) -> str:
    """Messages that differ only in the rows that they cite, as one that cites them all."""
    citations = iter(zip(*map(_ROWS.findall, messages), strict=True))

    def together(_: re.Match[str]) -> str:
        cited = next(citations)
        rows = sum(int(count.replace(",", "")) for count, _ in cited)
        lines = sorted({int(line) for _, listed in cited for line in re.findall(r"\d+", listed)})[:_CITED]
        shown = ", ".join([*map(str, lines), *["..."] * (rows > len(lines))])
        return f"{plural(rows, 'row')} (line{'s' * (rows > 1)} {shown})"

    return _ROWS.sub(together, messages[0])
