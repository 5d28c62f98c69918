"""Let the C allocator reuse freed memory while a kernel runs on a worker.

Dask starts its workers with MALLOC_TRIM_THRESHOLD_ set, and glibc then takes every array past 128 kB fresh from the
system. The kernels make many such temporaries, and would spend more time on page faults than on arithmetic.
"""

import ctypes
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # the options of mallopt(3)
_USUAL_MMAP, _ROOMY = 1 << 17, 1 << 23
_LOCK = threading.Lock()
_USERS: set[object] = set()


@contextmanager
def reusing_memory() -> Iterator[None]:
    """When the last task leaves, the worker's own settings come back and the spare memory is returned."""
    trim, libc = os.environ.get("MALLOC_TRIM_THRESHOLD_", ""), _glibc()
    if libc is None or not trim.isdigit() or int(trim) >= _ROOMY or "MALLOC_MMAP_THRESHOLD_" in os.environ:
        yield
        return
    with _LOCK:
        _USERS.add(user := object())
        libc.mallopt(_MMAP_THRESHOLD, _ROOMY)
        libc.mallopt(_TRIM_THRESHOLD, 8 * _ROOMY)
    try:
        yield
    finally:
        with _LOCK:
            _USERS.remove(user)
            if not _USERS:
                libc.mallopt(_MMAP_THRESHOLD, _USUAL_MMAP)
                libc.mallopt(_TRIM_THRESHOLD, int(trim))
                libc.malloc_trim(0)


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
