"""A call of a pandas verb, kept until there is a table to make it on."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn


@dataclass(frozen=True, eq=False)
class Call:
    """`arguments` are the verb's own, with their defaults filled in, and `columns` are the column keywords."""

    verb: Callable[..., Any]
    arguments: dict[str, Any]
    columns: Any

    @classmethod
    def of(cls, verb: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]) -> "Call":
        try:
            bound = inspect.signature(verb).bind(None, *args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{verb.__name__}() {error}") from None
        bound.apply_defaults()
        arguments = {name: _lasting(value) for name, value in list(bound.arguments.items())[1:]}
        if arguments.get("progress"):
            raise ValueError(
                "progress=True has nothing to show on Dask, where the work waits for compute(). "
                "Use dask.distributed.progress(result.persist()), or dask.diagnostics.ProgressBar."
            )
        return cls(verb, arguments, arguments.pop("columns", {}))

    def with_arguments(self, **changes: Any) -> "Call":
        return replace(self, arguments=self.arguments | changes)

    def without(self, *names: str) -> "Call":
        """The call less these arguments and its column keywords, which may hold Dask Series that cannot travel."""
        return Call(self.verb, {name: value for name, value in self.arguments.items() if name not in names}, {})

    def __call__(self, first: Any, **keywords: Any) -> Any:
        return self.verb(first, **(self.arguments | keywords))


def refused(name: str, instead: str) -> Any:
    """A method that cannot run on Dask, and says what to do instead."""

    def method(self: object, /, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(f"{name} does not run on Dask. {instead}")

    method.__name__, method.__doc__ = name, f"Does not run on Dask. {instead}"
    return method


def _lasting(value: Any) -> Any:
    """An argument is read once for each partition, and perhaps after the caller has changed it."""
    if isinstance(value, dict):
        return {key: _lasting(entry) for key, entry in value.items()}
    return list(value) if isinstance(value, Iterator | list) else value
