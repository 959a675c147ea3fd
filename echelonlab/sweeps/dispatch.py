"""Hands points to workers in batches, and survives a worker's death."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from echelonlab.sweeps.grid import Grid
from echelonlab.sweeps.points import Job, Row
from echelonlab.sweeps.pools import Pool, WorkerDiedError

BATCH_SECONDS = 0.2
"""Long beside the cost of sending a batch, and short enough to lose."""
LARGEST_BATCH = 256


def finished_rows(job: Job, grid: Grid, points: Iterable[int], pool: Pool) -> Iterator[dict[int, Row]]:
    """Batches of rows by point, in the order in which they finish."""
    waiting, suspects, size = deque(points), [], 1
    running: dict[Future[Any], list[int]] = {}
    while waiting or running:
        # Two batches a worker, so that none waits for its next one.
        while waiting and len(running) < pool.capacity:
            count = max(1, min(size, len(waiting) // pool.capacity))
            batch = [waiting.popleft() for _ in range(count)]
            running[pool.submit(job.rows, [grid.values(point) for point in batch])] = batch
        pool.watch()
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            batch = running.pop(future)
            try:
                rows, seconds = pool.result(future)
            except WorkerDiedError:
                suspects += batch
                size = 1
                continue
            size = max(1, min(int(len(batch) * BATCH_SECONDS / (seconds + 1e-9)), 2 * size, LARGEST_BATCH))
            yield dict(zip(batch, rows, strict=True))
    # Alone, a point that kills its worker can be told from those that only ran beside it.
    for point in suspects:
        future = pool.submit(job.rows, [grid.values(point)])
        while not wait([future], timeout=1).done:
            pool.watch()
        try:
            (row,), _ = pool.result(future)
        except WorkerDiedError:
            row = {"error": "the worker process died on this point, perhaps for lack of memory"}
        yield {point: row}
