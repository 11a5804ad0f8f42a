"""The columns that readers ask for, with their usual German and English headers and codes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from bestand.files.values import simplify

Kind = Literal["text", "label", "code", "number", "whole", "date", "attribute"]


@dataclass(frozen=True)
class Column:
    """One column of a file.

    A `text` is kept as it is, a `label` ignores letter case, a `code` must be one of `codes`. An `attribute` is a
    number if all of its values are, else a label. A `required` column has a value in every row. With `bands`, a
    column of whole numbers may also hold spans of them, and is then given as `files.bands` writes them.
    """

    name: str
    kind: Kind
    aliases: str = ""
    required: bool = False
    may_be_empty: bool = False
    low: float | None = None
    high: float | None = None
    codes: Mapping[str, str | bool] = field(default_factory=dict)
    bands: bool = False

    def needed(self, may_be_empty: bool = False) -> "Column":
        return replace(self, required=True, may_be_empty=may_be_empty)


def spellings(meanings: Mapping[str | bool, str]) -> dict[str, str | bool]:
    """Turn meaning → words into word → meaning."""
    return {simplify(word): meaning for meaning, words in meanings.items() for word in [str(meaning), *words.split()]}


YES_NO = spellings({True: "yes y ja j wahr 1 x", False: "no n nein falsch 0"})
PRODUCTS = spellings(
    {
        "endowment": "Kapital Kapitalversicherung Kapitallebensversicherung Kapitalleben KLV gemischte_Versicherung",
        "term": "term_life term_insurance Risiko Risikoversicherung Risikolebensversicherung Risikoleben RLV",
    }
)
ALL_PRODUCTS = PRODUCTS | spellings(
    {
        "deferred_annuity": "aufgeschobene_Rente",
        "annuity": "laufende_Rente",
        "disability": "Berufsunfähigkeit BU",
        "care": "Pflege Pflegerente",
    }
)
"""Labels of a product other than the first two stay as a history spells them, and are matched when a rate is read."""
SEXES = spellings(
    {"M": "male man männlich Mann Männer", "F": "female woman w weiblich Frau Frauen", "D": "divers diverse"}
)

POLICY_ID = Column(
    "policy_id",
    "text",
    "id policy policy_number policy_no Vertragsnummer Vertragsnr Vertrag VNR VSNR Versicherungsnummer "
    "Versicherungsscheinnummer Police Policennummer",
)
SEX = Column("sex", "code", "gender Geschlecht", codes=SEXES)
BIRTH_DATE = Column("birth_date", "date", "date_of_birth DOB Geburtsdatum Geburtstag Geb_Datum")
ENTRY_AGE = Column("entry_age", "whole", "issue_age age_at_entry Eintrittsalter", low=0, high=121)
ISSUE_DATE = Column("issue_date", "date", "start_date entry_date Beginn Beginndatum Versicherungsbeginn Vertragsbeginn")
AGE = Column("age", "whole", "attained_age Alter erreichtes_Alter", low=0, high=130)
DURATION = Column("duration", "whole", "abgelaufene_Dauer Bestandsdauer", low=0, high=130)
YEAR = Column("year", "whole", "calendar_year Jahr Kalenderjahr", low=1800, high=2300)
TERM = Column("term", "whole", "policy_term Versicherungsdauer Vertragsdauer Laufzeit", low=1, high=121)
GUARANTEED_RATE = Column("guaranteed_rate", "number", "Rechnungszins Garantiezins", low=-0.05, high=0.10)
AMOUNT = Column(
    "amount", "number", "benefit sum_insured sum_assured Versicherungssumme Summe Jahresrente Rente", low=0, high=1e12
)
PRODUCT = Column("product", "label", "Produkt Versicherungsart", codes=PRODUCTS)

_SHARED = {column.name: column for column in (SEX, ENTRY_AGE, AGE, DURATION, YEAR, PRODUCT)}
_USUAL_HEADERS = {
    "occupation": "occupation_class Berufsgruppe Berufsklasse",
    "care_level": "Pflegegrad Pflegestufe",
    "channel": "sales_channel Vertriebsweg",
    "smoker": "Raucher Raucherstatus",
    "remaining_term": "Restlaufzeit",
}


def attribute(name: str) -> Column:
    """The column for a name in a formula or a table."""
    if name == GUARANTEED_RATE.name:
        return GUARANTEED_RATE
    return _SHARED.get(name, Column(name, "attribute", _USUAL_HEADERS.get(name, "")))


def standard_name(word: str, columns: Iterable[Column] | None = None) -> str | None:
    """Our name for the column that `word` is a spelling or a usual header of."""
    for column in _SHARED.values() if columns is None else columns:
        if simplify(word) in map(simplify, [column.name, *column.aliases.split()]):
            return column.name
    return None
