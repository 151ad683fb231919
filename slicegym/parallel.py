"""Independent tasks in this process, on several cores, or on a Ray cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from .progress import progress

T = TypeVar("T")
ATTEMPTS = 4


def run_all(
    tasks: Sequence[Callable[[], T]],
    description: str,
    jobs: int = 1,
    ray_address: str | None = None,
    keep: Callable[[int, T], None] | None = None,
) -> list[T]:
    """Each task's result, in order. If a worker dies, only unfinished tasks run again.

    `keep(index, result)` is called as each one finishes.
    """
    if jobs < 1 and jobs != -1:
        raise ValueError(f"jobs must be at least 1, or -1 for every core, not {jobs}")
    if ray_address:
        finished = _on_ray(tasks, ray_address)
    elif jobs == 1:
        finished = ((index, task()) for index, task in enumerate(tasks))
    else:
        finished = _on_cores(tasks, jobs)
    results = {}
    for index, result in progress(finished, description, len(tasks)):
        results[index] = result
        if keep:
            keep(index, result)
    return [results[index] for index in range(len(tasks))]


def _numbered(index: int, task: Callable[[], T]) -> tuple[int, T]:
    return index, task()


def _on_cores(tasks: Sequence[Callable[[], T]], jobs: int) -> Iterator[tuple[int, T]]:
    from joblib import Parallel, delayed

    waiting = dict(enumerate(tasks))
    for attempts_left in reversed(range(ATTEMPTS)):
        calls = [delayed(_numbered)(index, task) for index, task in waiting.items()]
        pool = Parallel(jobs, batch_size=1, max_nbytes=None, return_as="generator_unordered")
        try:
            for index, result in pool(calls):
                del waiting[index]
                yield index, result
            return
        except BrokenProcessPool:
            if not attempts_left:
                raise


def _on_ray(tasks: Sequence[Callable[[], T]], address: str) -> Iterator[tuple[int, T]]:
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    try:
        import ray
    except ImportError:
        raise ValueError("a Ray address needs the `ray` extra: pip install '.[ray]'") from None

    connected_here = not ray.is_initialized()
    if connected_here:
        ray.init(address=address, logging_level="error", log_to_driver=False)
    try:
        remote: Any = ray.remote(num_cpus=1, max_retries=ATTEMPTS - 1)(_numbered)
        waiting = [remote.remote(index, task) for index, task in enumerate(tasks)]
        while waiting:
            (ready,), waiting = ray.wait(waiting)
            try:
                yield ray.get(ready)
            except ray.exceptions.RayTaskError as error:
                raise error.cause from error
    finally:
        if connected_here:
            ray.shutdown()
