"""The progress bar behind `progress=True`."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")


def tracked(steps: Sequence[T], progress: bool, label: str) -> Iterable[T]:
    """The steps, with a bar on standard error if one is asked for."""
    if not progress:
        return steps
    from tqdm import tqdm

    return tqdm(steps, desc=label, leave=False)
