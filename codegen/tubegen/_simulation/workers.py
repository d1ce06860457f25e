"""Running batches of work in other processes."""

import pickle
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, as_completed
from contextlib import ExitStack

from tubegen_bindings import Array


def in_parallel(
    work: Callable[[range], Array],
    batches: list[range],
    workers: int | None,
    executor: Executor | None,
) -> Iterator[tuple[range, Array]]:
    """Each batch with what `work` returns for it, in the order in which they finish."""
    import cloudpickle
    import loky

    workers = min(workers or loky.cpu_count(), len(batches))
    if executor is None and workers <= 1:
        yield from ((batch, work(batch)) for batch in batches)
        return
    try:
        # As bytes, every batch gets objects of its own, even on threads.
        packed = cloudpickle.dumps(work)
    except (pickle.PicklingError, TypeError, ValueError) as error:
        raise ValueError(
            f"the controller, the plant, the pilot or the changes cannot be sent to a worker "
            f"({error}); pass workers=1"
        ) from None
    with ExitStack() as stack:
        if executor is None:
            # Unlike multiprocessing, loky neither forks nor runs the user's script again.
            # Ctrl-C is left to this process, which cancels what has not begun.
            pool = loky.ProcessPoolExecutor(
                workers,
                initializer=signal.signal,
                initargs=(signal.SIGINT, signal.SIG_IGN),
                env={"OPENBLAS_NUM_THREADS": "1"},
            )
            executor = stack.enter_context(pool)
        futures = {executor.submit(_run_packed, packed, batch): batch for batch in batches}
        try:
            yield from ((futures[done], done.result()) for done in as_completed(futures))
        finally:
            for future in futures:
                future.cancel()


def _run_packed(packed: bytes, batch: range) -> Array:
    work: Callable[[range], Array] = pickle.loads(packed)
    return work(batch)
