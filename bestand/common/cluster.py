"""Work that may leave this process: it runs on a Dask cluster if one is connected, and else on threads."""

import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any, TypeVar

from bestand.common.errors import InputError
from bestand.common.threads import alone, cores, in_order
from bestand.common.version import code_version
from bestand.common.words import say

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
CONNECTING = 4.0
"""Seconds for the scheduler to answer."""
PATIENCE = 60.0
"""Seconds that we wait while the scheduler has no worker."""
_client: ContextVar[Any] = ContextVar("client", default=None)


@contextmanager
def connected(address: str | None) -> Iterator[None]:
    """Inside, `spread` uses the scheduler at `address`, if one is given."""
    if address is None:
        yield
        return
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(say("--scheduler needs Dask. Install it: pip install 'bestand[cluster]'.")) from None
    try:
        client = distributed.Client(address, timeout=CONNECTING, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        message = say(
            "no Dask scheduler answers at '{address}'. Start one with `dask scheduler`, and give its address, "
            "such as tcp://127.0.0.1:8786."
        )
        raise InputError(message.format(address=address)) from None
    token, log = _client.set(client), logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # what goes wrong ends in an error of our own
    try:
        yield
    finally:
        _client.reset(token)
        client.close()
        log.setLevel(level)


def capacity() -> int:
    """How many items can be worked on at once."""
    if (client := _client.get()) is None:
        return cores()
    with _explained():
        return max(1, sum(client.nthreads().values()))


def spread(work: Callable[[_Item], _Result], items: Iterable[_Item], threads: int | None = None) -> Iterator[_Result]:
    """Like `in_order`. `work` may be sent elsewhere, so it must change nothing, and hold on to little."""
    client = _client.get()
    return in_order(work, items, threads) if client is None else _remote(client, work, items)


def _remote(client: Any, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """The scheduler keeps each task with its input, so it can repeat whatever a lost worker had."""
    dumps, window = import_module("cloudpickle").dumps, 3 * capacity()
    pending: deque[Any] = deque()

    def submit(*task: object) -> Any:
        with _explained(), warnings.catch_warnings(action="ignore", category=UserWarning):  # of a large input
            return client.submit(*task, pure=False)

    shared = submit(bytes, dumps(work))
    for item in items:
        pending.append(submit(_task, code_version(), shared, dumps(item)))
        if len(pending) > window:
            yield _result(client, pending.popleft())
    while pending:
        yield _result(client, pending.popleft())


def _task(version: str, work: bytes, item: bytes) -> Any:
    if version != code_version():
        raise InputError(say("a worker has another version of bestand. Install this machine's on every worker."))
    return alone(pickle.loads(work), pickle.loads(item))


def _result(client: Any, future: Any) -> Any:
    staffed = time.monotonic()
    with _explained():
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > PATIENCE:
                    message = say("the scheduler has no worker. Start some with `dask worker ADDRESS`.")
                    raise InputError(message) from None


@contextmanager
def _explained() -> Iterator[None]:
    distributed = import_module("distributed")
    try:
        yield
    except distributed.KilledWorker:
        message = say("several workers died on one piece of work. Give each thread 2 GB, and run again.")
        raise InputError(message) from None
    except ModuleNotFoundError as error:
        message = say("the cluster lacks {name}. Install bestand[cluster] on all its machines.")
        raise InputError(message.format(name=error.name)) from None
    except (OSError, CancelledError, distributed.client.ClosedClientError):
        raise InputError(say("the connection to the scheduler is lost. Restart it, and run again.")) from None
