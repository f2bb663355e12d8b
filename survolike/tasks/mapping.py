"""`map_tasks`: the one way in which starts, resamples and displacements are run side by side."""

import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing
from contextvars import ContextVar, copy_context
from functools import lru_cache, partial
from sys import modules
from threading import Event
from typing import Any, TypeVar

from survolike import monitor
from survolike.errors import InputError
from survolike.tasks.checkpoint import open_record

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")
Finished = Generator[tuple[int, Any], None, None]

POLL_SECONDS = 0.1

_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


def map_tasks(
    function: Callable[[Shared, Item], Result],
    shared: Shared,
    items: Iterable[Item],
    *,
    workers: int | None = None,
    label: str = "",
) -> list[Result]:
    """The results of `function(shared, item)`, in the order of the items.

    `workers` is a number of threads. Left out, it means the Dask cluster at the address in
    SURVOLIKE_SCHEDULER if there is one, else SURVOLIKE_THREADS threads, else one for each core.
    A call from inside a task runs in that task's thread.

    So that the results are the same wherever they are computed, `function` stands at module level,
    changes neither argument, takes any seed from them, and returns plain data.
    """
    items = list(items)
    if _inside_task.get():
        return [_nested(function, shared, item) for item in items]

    threads = _thread_count(workers)
    address = os.environ.get("SURVOLIKE_SCHEDULER", "").strip() if workers is None else ""
    record = open_record(function, shared, items)
    results = record.load() if record else {}
    waiting = {index: item for index, item in enumerate(items) if index not in results}
    monitor.progress(label, len(results), len(items))
    if address and waiting:
        from survolike.tasks.cluster import on_cluster

        finished = on_cluster(run_task, function, shared, waiting, address)
    else:
        finished = _on_threads(function, shared, waiting, threads)
    with closing(finished), single_blas():
        for index, result in finished:
            results[index] = result
            if record:
                record.add(index, result)
            monitor.progress(label, len(results), len(items))
    ordered = [results[index] for index in range(len(items))]
    for text in dict.fromkeys(text for _, warnings in ordered for text in warnings):
        monitor.warn(text)
    return [result for result, _ in ordered]


def run_task(function: Callable[..., Any], shared: Any, item: Any, cancel: Event) -> tuple[Any, list[str]]:
    """One task's result and warnings, which are held back so that they too come in a fixed order."""
    warnings: list[str] = []
    token = _inside_task.set(True)
    try:
        with monitor.watching(on_progress=None, on_warning=warnings.append, cancel=cancel):
            return function(shared, item), warnings
    finally:
        _inside_task.reset(token)


def _nested(function: Callable[..., Result], shared: Any, item: Any) -> Result:
    monitor.check()
    return function(shared, item)


def _on_threads(function: Callable[..., Any], shared: Any, waiting: dict[int, Any], threads: int) -> Finished:
    if threads == 1 or len(waiting) <= 1:
        for index, item in waiting.items():
            yield index, run_task(function, shared, item, monitor.current().cancel)
        return
    abandoned = Event()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="survolike")
    queue = iter(waiting.items())
    running: dict[Future[Any], int] = {}
    try:
        while True:
            while len(running) < 4 * threads and (task := next(queue, None)):
                work = partial(run_task, function, shared, task[1], abandoned)
                running[pool.submit(copy_context().run, work)] = task[0]
            if not running:
                return
            for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
            monitor.check()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _thread_count(workers: int | None) -> int:
    asked = os.environ.get("SURVOLIKE_THREADS", "").strip() if workers is None else str(workers)
    if not asked:
        usable = getattr(os, "sched_getaffinity", None)
        return len(usable(0)) if usable else os.cpu_count() or 1
    if not asked.isdecimal() or int(asked) < 1:
        source = "SURVOLIKE_THREADS" if workers is None else "workers"
        raise InputError(f"{source} must be a whole number of at least 1, not {asked}")
    return int(asked)


def single_blas() -> AbstractContextManager[Any]:
    """A block in which BLAS has one thread, so that its sums do not depend on the number of cores."""
    return _blas_with(len(modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _blas_with(imported_modules: int) -> Any:
    """The loaded BLAS libraries. Finding them is slow, so it is done again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
