"""Where a batch's tasks run: on this computer's cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import NamedTuple

from .._util.optional import need
from .interrupts import exit_on_stop, is_stopping

_TRIES = 2  # A file that kills its process twice will do so again.
_CONNECT_SECONDS = 10


class Outcome(NamedTuple):
    summary: str | None  # It is None after an error.
    remarks: list[str]  # These lines go to standard error.


Task = Callable[[], Outcome]


def _in_own_process(task: bytes, folder: str) -> tuple[str | None, list[str]]:
    """Runs a pickled task in a process of its own.

    A task needs its own working folder and list of warnings, which the threads of a Dask worker
    share.
    """
    for _ in range(_TRIES):
        command = [sys.executable, "-m", __name__]
        places = os.pathsep.join(map(os.path.abspath, sys.path))
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=folder,
            env=os.environ | {"PYTHONPATH": places},
        ) as child:  # fmt: skip
            assert child.stdin and child.stdout
            with suppress(BrokenPipeError):
                child.stdin.write(task)
                child.stdin.flush()
            answer = child.stdout.read()
            if child.wait() == 0:
                return pickle.loads(answer)
    return None, [f"its process died {_TRIES} times, last with status {child.returncode}"]


def _serve_one_task() -> None:
    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os.kill(os.getpid(), signal.SIGTERM)

    task = pickle.load(sys.stdin.buffer)
    exit_on_stop()
    threading.Thread(target=end_with_parent, daemon=True).start()
    pickle.dump(tuple(task()), sys.stdout.buffer)


def _unless_stopping(task: Task) -> Outcome:
    """A worker that a signal has stopped refuses the tasks that are queued."""
    if is_stopping():
        raise SystemExit
    return task()


def _stop_workers(error_type: object, *details: object) -> None:
    for worker in multiprocessing.active_children() if error_type else ():
        worker.terminate()


def on_cores(tasks: Sequence[Task], exits: ExitStack) -> Iterator[Outcome]:
    workers = min(len(tasks), os.cpu_count() or 1)
    pool, spare = (
        ProcessPoolExecutor(workers, initializer=exit_on_stop),
        ThreadPoolExecutor(workers),
    )
    for each in (pool, spare):
        exits.callback(each.shutdown, cancel_futures=True)
    exits.push(_stop_workers)
    futures, again = [pool.submit(_unless_stopping, task) for task in tasks], {}
    for index, future in enumerate(futures):
        if index not in again and isinstance(future.exception(), BrokenExecutor | SystemExit):
            # One process that dies breaks the whole pool, so each remaining task gets its own.
            again = {
                k: spare.submit(_in_own_process, pickle.dumps(tasks[k]), os.getcwd())
                for k in range(index, len(tasks))
                if isinstance(futures[k].exception(), BrokenExecutor | SystemExit)
            }
        yield Outcome(*again.get(index, future).result())


def on_cluster(tasks: Sequence[Task], address: str, exits: ExitStack) -> Iterator[Outcome]:
    """Runs the tasks on a Dask cluster, whose scheduler gives a dead worker's tasks to another."""
    distributed = need("distributed")
    try:
        client = exits.enter_context(distributed.Client(address, timeout=_CONNECT_SECONDS))
    except (OSError, ValueError, TypeError) as error:
        raise ValueError(f"--dask {address}: no scheduler answers there ({error})") from None
    if not client.scheduler_info()["workers"]:
        print("kalmanfreq: waiting for the cluster's first worker", file=sys.stderr)
    parcels = [pickle.dumps(task) for task in tasks]
    for future in client.map(_in_own_process, parcels, folder=os.getcwd(), pure=False):
        try:
            yield Outcome(*future.result())
        except Exception as error:  # A failure on the cluster must not stop the other files.
            mend = "the workers need this program, and these files under the same names"
            yield Outcome(None, [f"the cluster could not run it: {error!r:.200}; {mend}"])


if __name__ == "__main__":
    _serve_one_task()
