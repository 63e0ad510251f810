"""Hold BLAS to one thread while the algorithm computes: on matrices this small, more only spin.

The limit belongs to the whole process. So the first recovery to start computing sets it, and the
last to stop puts back what was there before, however their threads interleave.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock

from numpy.typing import ArrayLike
from threadpoolctl import LibController, ThreadpoolController

from ._sampling.sampler import Steps, T

_lock = Lock()
_computing = 0
_before: list[int] = []


@cache
def _libraries() -> list[LibController]:
    found: list[LibController] = ThreadpoolController().select(user_api="blas").lib_controllers
    return found


@contextmanager
def one_thread() -> Iterator[None]:
    global _computing
    with _lock:
        if not _computing:
            _before[:] = (library.num_threads for library in _libraries())
            for library in _libraries():
                library.set_num_threads(1)
        _computing += 1
    try:
        yield
    finally:
        with _lock:
            _computing -= 1
            if not _computing:
                for library, threads in zip(_libraries(), _before, strict=True):
                    library.set_num_threads(threads)


def on_one_thread(steps: Steps[T]) -> Steps[T]:
    """The same steps, with the limit lifted whenever they wait for values."""
    values: ArrayLike | None = None
    while True:
        try:
            with one_thread():
                request = steps.send(values)  # type: ignore[arg-type]  # None starts it
        except StopIteration as finished:
            result: T = finished.value
            return result
        values = yield request
