"""Independent tasks in this process, on several cores, or on a Ray cluster."""

import os
import pickle
import socket
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, redirect_stdout
from functools import cache
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar
from urllib.parse import urlsplit

from .progress import progress

T = TypeVar("T")
ATTEMPTS = 4
CONNECT_TIMEOUT_S = 5.0
QUEUED_PER_CPU = 4
WORKERS_DIE = f"a worker died {ATTEMPTS} times on the same work; it may be short of memory"
OUT_OF_MEMORY = "Ray stopped a task because its node ran out of memory; give it fewer CPUs"


def job_count(jobs: int) -> int:
    """How many processes `jobs` asks for."""
    if jobs == -1:
        from joblib import cpu_count

        return cpu_count()
    if not isinstance(jobs, Integral) or jobs < 1:
        raise ValueError(f"jobs must be at least 1, or -1 for every core, not {jobs!r}")
    return jobs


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
    jobs = job_count(jobs)
    if ray_address:
        finished = _on_ray(tasks, ray_address)
    elif jobs == 1:
        finished = ((index, task()) for index, task in enumerate(tasks))
    else:
        finished = _on_cores(tasks, jobs)
    results = {}
    # Ray reports its workers' output and deaths on stdout, which is for results.
    with redirect_stdout(sys.stderr if ray_address else sys.stdout), closing(finished):
        for index, result in progress(finished, description, len(tasks)):
            results[index] = result
            if keep:
                keep(index, result)
    return [results[index] for index in range(len(tasks))]


def _numbered(index: int, task: Callable[[], T], parent: int) -> tuple[int, T]:
    if os.name == "posix" and parent != os.getpid():  # joblib may fall back on this process.
        _end_with(parent)
    return index, task()


@cache
def _end_with(parent: int) -> None:
    """Stop this worker once `parent` is gone, or it would write into files that others resume."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cores(tasks: Sequence[Callable[[], T]], jobs: int) -> Generator[tuple[int, T]]:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    waiting = dict(enumerate(tasks))
    deaths_in_a_row = 0
    while waiting:
        calls = [delayed(_numbered)(index, task, os.getpid()) for index, task in waiting.items()]
        pool = Parallel(jobs, batch_size=1, max_nbytes=None, return_as="generator_unordered")
        try:
            for index, result in pool(calls):
                del waiting[index]
                deaths_in_a_row = 0
                yield index, result
        except TerminatedWorkerError as error:
            deaths_in_a_row += 1
            if deaths_in_a_row == ATTEMPTS:
                raise ChildProcessError(WORKERS_DIE) from error


def _run_pickled(index: int, task: bytes) -> tuple[int, Any]:
    # Left to Ray, a task's arrays would arrive read-only, unlike in any other process.
    return index, pickle.loads(task)()


def _on_ray(tasks: Sequence[Callable[[], T]], address: str) -> Generator[tuple[int, T]]:
    with _connected(address) as ray:
        run = ray.remote(num_cpus=1, max_retries=ATTEMPTS - 1)(_run_pickled)
        unsent = (run.remote(i, ray.cloudpickle.dumps(task)) for i, task in enumerate(tasks))
        sent: list[Any] = []
        try:
            for _ in tasks:
                # Each task carries its own copy of a trace, so only a few wait at a time.
                room = QUEUED_PER_CPU * max(1, int(ray.cluster_resources().get("CPU", 0)))
                sent += islice(unsent, max(0, room - len(sent)))
                (ready,), sent = ray.wait(sent)
                yield ray.get(ready)
        except ray.exceptions.OutOfMemoryError as error:
            raise ChildProcessError(OUT_OF_MEMORY) from error
        except ray.exceptions.RayTaskError as error:
            raise error.cause from error
        except (ray.exceptions.WorkerCrashedError, ray.exceptions.NodeDiedError) as error:
            raise ChildProcessError(WORKERS_DIE) from error
        except ray.exceptions.RayError as error:
            raise ChildProcessError(f"the Ray cluster failed: {error}") from error
        finally:
            for abandoned in sent:
                ray.cancel(abandoned)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """The `ray` module, connected to `address` unless the caller has a connection already."""
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    # Ray would take different seeds' progress lines for repeats, and hide them.
    os.environ.setdefault("RAY_DEDUP_LOGS", "0")
    try:
        import ray
    except ImportError:
        raise ValueError("a Ray address needs the `ray` extra: install slicegym[ray]") from None

    if ray.is_initialized():
        yield ray
        return
    options: dict[str, Any] = {"logging_level": "error"}
    if address != "auto" and _answering_host(address) == "127.0.0.1" and "://" not in address:
        options |= {"_node_ip_address": "127.0.0.1", "include_dashboard": False}
    try:
        ray.init(address, **options)
    except ImportError as error:
        raise ValueError(f"{address} needs Ray's client: install slicegym[ray]") from error
    except ray.exceptions.RayError as error:
        raise ConnectionError(f"the Ray cluster at {address} refused us: {error}") from error
    try:
        yield ray
    finally:
        ray.shutdown()


def _answering_host(address: str) -> str:
    """The address's host, if anything listens there. Ray itself would keep trying for minutes."""
    try:
        parts = urlsplit("//" + address.removeprefix("ray://"))
        host, port = parts.hostname, parts.port
    except ValueError:
        host, port = None, None
    if not (host and port):
        raise ValueError(f"ray_address must be HOST:PORT, ray://HOST:PORT or auto, not {address!r}")
    try:
        socket.create_connection((host, port), CONNECT_TIMEOUT_S).close()
    except OSError as error:
        cause = error.strerror or error
        raise ConnectionError(f"no Ray cluster answers at {address}: {cause}") from None
    return host
