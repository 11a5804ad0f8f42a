"""The two ways in which a run can fail."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from bestand.common.words import Text, joined, say, verbatim


class InputError(ValueError):
    """The input is bad. Each of `problems` names a place and a cure. `texts` has them in both languages."""

    def __init__(self, *problems: Text | str) -> None:
        self.texts = tuple(joined([problem]) for problem in problems)
        self.problems = tuple(text.en for text in self.texts)
        super().__init__("\n".join(self.problems))


class CheckError(RuntimeError):
    """A result failed an internal check and must not be used."""


def reason_of(error: BaseException) -> Text:
    """What an error says, in both languages if it is one of ours."""
    if isinstance(error, InputError):
        return joined(error.texts, "\n")
    return error.args[0] if error.args and isinstance(error.args[0], Text) else verbatim(str(error))


class Problems:
    """Gathers the input errors of independent steps, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Text] = []

    def add(self, problem: Text) -> None:
        self.found.append(problem)

    @contextmanager
    def gather(self, place: Text | str = "") -> Iterator[None]:
        try:
            with located(place):
                yield
        except InputError as error:
            self.found.extend(error.texts)

    def stop_if_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))


@contextmanager
def located(place: Text | str) -> Iterator[None]:
    """Put `place` before every input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(*(joined([place, text], " ") if place else text for text in error.texts)) from None


def suggest(word: str, known: Iterable[str]) -> Text:
    """A sentence that offers the nearest of `known`, or else lists them."""
    choices = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(word.casefold(), choices, n=1, cutoff=0.7):
        return say("Did you mean '{name}'?", name=choices[near[0]])
    if not choices:
        return say("There are none to choose from.")
    return say("Choose from: {names}.", names=listing(choices.values(), most=30))


def listing(items: Iterable[object], most: int = 12) -> str:
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (", …" if len(names) > most else "")
