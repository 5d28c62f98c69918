"""Run a task so that its warnings reach the user, though a worker's own standard error may be far away."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from lifetest.core.arrays import quiet
from lifetest.dask.allocator import reusing_memory
from lifetest.errors import LifetestWarning


@quiet
def relayed(function: Callable[..., Any], *args: Any) -> Any:
    """The function's result. On a cluster, its warnings are given again by the client."""
    if not _on_worker():
        return function(*args)
    with reusing_memory(), _LISTENER.listening() as heard:
        result = function(*args)
        for message in dict.fromkeys(heard):
            sys.modules["distributed"].warn(message, LifetestWarning)
    return result


def _on_worker() -> bool:
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True


class _Listener:
    """`catch_warnings` is not safe among threads, so a worker's tasks share one, and each hears only its own."""

    def __init__(self) -> None:
        self._lock, self._caught = threading.Lock(), ExitStack()
        self._heard: dict[int, list[str]] = {}

    @contextmanager
    def listening(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._heard:
                self._start()
            heard = self._heard[threading.get_ident()] = []
        try:
            yield heard
        finally:
            with self._lock:
                del self._heard[threading.get_ident()]
                if not self._heard:
                    self._caught.close()

    def _start(self) -> None:
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            heard = self._heard.get(threading.get_ident())
            if heard is None or not issubclass(category, LifetestWarning):
                usual(message, category, *place, **more)
            else:
                heard.append(str(message))

        self._caught.enter_context(warnings.catch_warnings(action="always", category=LifetestWarning))
        warnings.showwarning = show


_LISTENER = _Listener()
