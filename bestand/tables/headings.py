"""Finding a wide file's column by its letter, its header, or words from several heading rows."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, Text, finding, listing, say, suggest
from bestand.files.genesis import letter
from bestand.files.values import simplify
from bestand.tables.layout import Heading

_SEX_WORDS = {"male": {"maenner", "maennlich", "male", "men"}, "female": {"frauen", "weiblich", "female", "women"}}


class Headings:
    """The rows above a file's data. A blank cell continues the one to its left, as a merged cell leaves it."""

    def __init__(self, file: str, rows: pd.DataFrame, with_values: Sequence[int]) -> None:
        self._file, self._rows, self._with_values = file, rows, with_values
        merged = rows.replace("", np.nan).ffill(axis=1)
        self._above = {at: list(dict.fromkeys(merged[at].dropna())) for at in rows}

    def find(self, choice: Heading) -> int:
        return self._by_header(choice) if isinstance(choice, str) else self._by_words(choice)

    def sex_warnings(self, key: str, at: int) -> list[Finding]:
        """Warns of a column that is headed with the other sex."""
        if (sex := key.removeprefix("target_")) not in _SEX_WORDS:
            return []
        for text in reversed(self._above[at]):
            if named := [other for other, words in _SEX_WORDS.items() if words & set(_words(text))]:
                message = say("{file}: {key} is read from column {column}, which is headed '{text}'.")
                warning = finding("warning", message, file=self._file, key=key, column=letter(at), text=text)
                return [] if sex in named else [warning]
        return []

    def _by_header(self, choice: str) -> int:
        """A header in any of the heading rows comes before a column letter."""
        matches = [at for at in self._rows if simplify(choice) in set(map(simplify, self._rows[at])) - {""}]
        if len(matches) == 1:
            return matches[0]
        if re.fullmatch("[A-Za-z]{1,2}", choice):
            if lettered := [at for at in self._rows if letter(at) == choice.upper()]:
                return lettered[0]
            message = say("{file}: there is no column {choice}; the file has {count}. Correct the letter.")
            raise InputError(message.format(file=self._file, choice=choice, count=self._rows.shape[1]))
        if matches:
            raise self._several(f"'{choice}'", matches)
        message = say("{file}: there is no column '{choice}'. {hint}")
        raise InputError(message.format(file=self._file, choice=choice, hint=self._suggest(choice)))

    def _by_words(self, choice: tuple[str, ...]) -> int:
        """Each entry is a whole heading or, failing that, whole words within one."""
        whole = [at for at in self._with_values if {*map(simplify, choice)} <= {*map(simplify, self._above[at])}]
        holders = {
            entry: {at for at in self._with_values if any(_holds(text, entry) for text in self._above[at])}
            for entry in choice
        }
        matches = whole or sorted(set.intersection(*holders.values()))
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise self._several(str(list(choice)), matches)
        unknown = next((entry for entry, columns in holders.items() if not columns), None)
        columns = self.describe(self._with_values)
        hint = self._suggest(unknown) if unknown else say("The columns are {columns}.", columns=columns)
        message = say("{file}: no column is headed {choice}. {hint}")
        raise InputError(message.format(file=self._file, choice=list(choice), hint=hint))

    def _several(self, choice: str, matches: Sequence[int]) -> InputError:
        message = say(
            "{file}: {count} columns are headed {choice}: {columns}. Give the column's letter, or a list of "
            "headings that tells it from the others."
        )
        columns = self.describe(matches)
        return InputError(message.format(file=self._file, count=len(matches), choice=choice, columns=columns))

    def describe(self, columns: Sequence[int]) -> str:
        return listing(f"{letter(at)} ({' / '.join(self._above[at][-4:])})" for at in columns)

    def _suggest(self, word: str) -> Text:
        return suggest(word, filter(None, self._rows.to_numpy().ravel()))


def _words(text: str) -> list[str]:
    return [word for word in map(simplify, re.split(r"[\s.,;:/()\[\]_-]+", text)) if word]


def _holds(text: str, entry: str) -> bool:
    return f" {' '.join(_words(entry))} " in f" {' '.join(_words(text))} "
