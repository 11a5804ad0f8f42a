"""Timing the stages of a run, and showing them on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bestand.common import Advance, Language, Text, say, show


class Progress:
    """On a terminal a stage has a bar while it runs. In a log it has one line."""

    def __init__(self, shown: bool, language: Language = "en") -> None:
        self.shown, self.language = shown, language
        self.seconds: dict[str, float] = {}

    def skip(self, name: str, title: Text) -> None:
        self.seconds[name] = 0.0
        if self.shown:
            sys.stderr.write(say("{stage} ... reused", stage=title).to(self.language) + "\n")

    @contextmanager
    def stage(self, name: str, title: Text) -> Iterator[Advance]:
        """Yields a function that is told each share of the stage that is done."""
        start, words = time.perf_counter(), title.to(self.language)

        def elapsed() -> str:
            return show(time.perf_counter() - start, self.language, ".1f") + " s"

        if not self.shown:
            yield lambda _: None
        elif sys.stderr.isatty():
            with _bar(words) as advance:
                yield advance
            sys.stderr.write(f"{words} ... {elapsed()}\n")
        else:
            sys.stderr.write(f"{words} ... ")
            sys.stderr.flush()
            try:
                yield lambda _: None
                sys.stderr.write(elapsed())
            finally:
                sys.stderr.write("\n")
        self.seconds[name] = round(time.perf_counter() - start, 3)


@contextmanager
def _bar(title: str) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    columns = (progress.SpinnerColumn(), progress.TextColumn(title), progress.BarColumn(), progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done: bar.update(task, total=1.0001, advance=done)
