"""Hold BLAS to one thread while the algorithm computes: on matrices this small, more only spin.

The limit belongs to the whole process. So the first recovery to start computing sets it, and the
last to stop puts back what was there before, however their threads interleave.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from ._sampling.sampler import Steps, T

_pools = cache(ThreadpoolController)
_lock, _limit = Lock(), ExitStack()
_computing = 0


@contextmanager
def one_thread() -> Iterator[None]:
    global _computing
    with _lock:
        if not _computing:
            _limit.enter_context(_pools().limit(limits=1, user_api="blas"))
        _computing += 1
    try:
        yield
    finally:
        with _lock:
            _computing -= 1
            if not _computing:
                _limit.close()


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
