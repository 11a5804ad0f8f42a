"""Work on all cores, with results that do not depend on how many there are."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import Context, ContextVar
from itertools import chain, islice
from typing import TypeVar

from bestand.common.errors import InputError
from bestand.common.words import say

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_alone = ContextVar("alone", default=False)


def cores() -> int:
    """How many threads to use. Within a piece of work that is one, because the other cores have their own."""
    if _alone.get():
        return 1
    if given := os.environ.get("BESTAND_THREADS"):
        if not (given.isdecimal() and 1 <= int(given[:5]) <= 1024):
            message = say("BESTAND_THREADS is '{given}'. Set it to a number from 1 to 1024, or unset it.")
            raise InputError(message.format(given=given))
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def alone(work: Callable[[_Item], _Result], item: _Item) -> _Result:
    """`work`, kept to the thread that it is on."""
    context = Context()
    context.run(_alone.set, True)
    return context.run(work, item)


def in_order(work: Callable[[_Item], _Result], items: Iterable[_Item], threads: int | None = None) -> Iterator[_Result]:
    """Like `map`. Only a few items are under way at once, which bounds the memory and lets Ctrl-C stop it soon."""
    threads, items = threads or cores(), iter(items)
    first = list(islice(items, 2))
    if threads == 1 or len(first) < 2:
        yield from map(work, chain(first, items))
        return
    pending: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in chain(first, items):
            pending.append(pool.submit(alone, work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
