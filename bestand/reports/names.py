"""The names of the report's parts and figures, in both languages."""

from collections.abc import Mapping

from bestand.common.words import Level, Text, say, term

PARTS = {
    "summary": Text("Summary", "Zusammenfassung"),
    "data": Text("Data", "Daten"),
    "assumptions": Text("Best-estimate assumptions", "Rechnungsgrundlagen 2. Ordnung"),
    "expenses": Text("Expenses", "Kosten"),
    "margins": Text("Safety margins", "Sicherheitsspannen"),
    "projection": Text("Projection", "Projektion"),
    "compression": Text("Model points", "Bestandsverdichtung"),
    "market": Text("Market", "Kapitalmarkt"),
    "standard": Text("Options and guarantees", "Optionen und Garantien"),
    "company": Text("Company model", "Unternehmensmodell"),
    "approximations": Text("Approximations", "Näherungsverfahren"),
    "variable_annuities": Text("Variable annuities", "Variable Annuities"),
    "definitions": Text("Two definitions of the option value", "Zwei Bewertungsansätze"),
    "solvency": Text("Solvency in closed form", "Solvabilität in geschlossener Form"),
    "published": Text("Beside published figures", "Vergleich mit veröffentlichten Werten"),
    "change": Text("Change from last year", "Veränderung zum Vorjahr"),
    "method": Text("Method and audit trail", "Methode und Prüfpfad"),
}
FILES = {"html": "report.html", "pdf": "report.pdf", "xlsx": "results.xlsx"}
APPENDICES = {
    "checks": Text("Appendix: all checks", "Anhang: Alle Prüfungen"),
    "tables": Text("Appendix: tables in full", "Anhang: Vollständige Tabellen"),
}
MOST_FINDINGS = 12
"""That a part lists. The appendix has the rest."""
WORDS = {
    "contents": Text("Contents", "Inhalt"),
    "table": Text("Table", "Tabelle"),
    "continued": Text("continued", "Fortsetzung"),
    "comment": Text("The actuary's comment", "Anmerkung des Verantwortlichen Aktuars"),
    "place": Text("Place and date", "Ort, Datum"),
    "signature": Text("Read by the Verantwortlicher Aktuar", "Zur Kenntnis genommen: Verantwortlicher Aktuar"),
    "page": Text("Page", "Seite"),
    "of": Text("of", "von"),
    "synthetic": Text("Synthetic data", "Synthetische Daten"),
}
LEVELS: dict[Level, Text] = {
    "failed": Text("failed", "nicht bestanden"),
    "warning": Text("warning", "Warnung"),
    "passed": Text("passed", "bestanden"),
    "note": Text("note", "Hinweis"),
}
FIGURES = {
    "reserve": Text("Reserve", "Deckungsrückstellung"),
    "guarantee_value": Text("Guarantee value", "Marktwert der Garantien"),
    "option_cost": Text("Option cost", "Optionskosten"),
    "option_cost_at_maturity": Text("At maturity or death", "Bei Ablauf oder Tod"),
    "option_cost_on_surrender": Text("On surrender", "Bei Rückkauf"),
    "option_cost_on_lump_sum": Text("For lump sums", "Bei Kapitalwahl"),
    "option_cost_in_payment": Text("For annuities", "Im Rentenbezug"),
    "option_cost_ratio": Text("Of the guarantee value", "Vom Marktwert der Garantien"),
    "option_cost_se": Text("Standard error", "Standardfehler"),
    "minimum_reserve": Text("Mindestreserve", "Mindestreserve"),
    "additional_reserve": Text("Zusatzreserve", "Zusatzreserve"),
    "zinsabschlag_bp": Text("Zinsabschlag", "Zinsabschlag"),
}
BUSINESS = {
    "savings": Text("Savings and annuities", "Kapital- und Rentenversicherungen"),
    "risk": Text("Risk products", "Risikoprodukte"),
}
POLICIES = Text("Policies", "Verträge")
POINTS = Text("Model points", "Modellpunkte")
BENEFIT = Text("Sum insured or yearly annuity", "Versicherungssumme oder Jahresrente")
SEGMENT = Text("Segment", "Teilbestand")
TOTAL = Text("Total", "Gesamt")
FILE = Text("File", "Datei")
VALUE = Text("Value", "Wert")
AREA = Text("Area", "Bereich")
LAST_YEAR = Text("Last year", "Vorjahr")
QUANTITY = Text("Figure", "Größe")


def part_name(key: str) -> Text:
    """Of the part that a finding belongs to."""
    part, _, name = key.partition(".")
    if not name:
        return PARTS[part]
    return term(name) if term(name) == Text(name, name) else capital(term(name))


def passed_of(counts: Mapping[Level, int]) -> Text:
    en, de = "{passed:,} of {all:,} passed", "{passed:,} von {all:,} bestanden"
    return say(en, de, passed=counts.get("passed", 0), all=sum(counts.values()))


def capital(text: Text) -> Text:
    return Text(*(words[:1].upper() + words[1:] for words in (text.en, text.de)))
