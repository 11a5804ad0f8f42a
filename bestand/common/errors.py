"""The two ways in which a run can fail."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The input is bad. Each of `problems` names a place and a cure."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class CheckError(RuntimeError):
    """A result failed an internal check and must not be used."""


class Problems:
    """Gathers the input errors of independent steps, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        self.found.append(problem)

    @contextmanager
    def gather(self, place: str = "") -> Iterator[None]:
        try:
            with located(place):
                yield
        except InputError as error:
            self.found.extend(error.problems)

    def stop_if_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before every input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{place} {problem}".lstrip() for problem in error.problems)) from None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of `known`, or else lists them."""
    choices = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(word.casefold(), choices, n=1, cutoff=0.7):
        return f"Did you mean '{choices[near[0]]}'?"
    return f"Choose from: {listing(choices.values(), most=30)}." if choices else "There are none to choose from."


def listing(items: Iterable[object], most: int = 12) -> str:
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (", …" if len(names) > most else "")
