"""The last part: parameters, the limits of the model, and what an auditor needs to repeat the run."""

from collections.abc import Collection, Iterator, Mapping

from bestand.common.words import Text, say
from bestand.reports import names
from bestand.reports.content import Block, Cell, Heading, Number, Table
from bestand.reports.market import parameters
from bestand.reports.results import Audit, Results

RULES = {
    "equity_quota": Text("Equity quota in the first year", "Aktienquote im ersten Jahr"),
    "equity_limit": Text("Largest equity quota after that", "Höchste Aktienquote danach"),
    "equity_stress": Text("Fall in equities that the buffer must bear", "Aktienverlust, den der Puffer tragen muss"),
    "bond_term": Text("Term of the bonds, in years", "Laufzeit der Anleihen, in Jahren"),
    "profit_sharing": Text("Profit sharing", "Überschussbeteiligung"),
    "declared_rate": Text("Declared rate in the first year", "Gesamtverzinsung im ersten Jahr"),
    "yield_share": Text("Share of the ten-year rate that is declared", "Deklarierter Anteil am Zehnjahreszins"),
    "target_buffer": Text("Target buffer over the reserve", "Zielpuffer über der Deckungsrückstellung"),
    "buffer_release": Text(
        "Share of the excess buffer declared each year", "Jährlich deklarierter Anteil am Pufferüberhang"
    ),
    "declared_step": Text(
        "Largest yearly change in the smoothed rate", "Größte jährliche Änderung der geglätteten Gesamtverzinsung"
    ),
    "terminal_bonus_share": Text("Share of the bonus that is terminal", "Anteil des Schlussüberschusses"),
    "rational_share": Text("Share of rational holders", "Anteil finanzrationaler Kunden"),
    "transaction_cost": Text("Transaction cost of a surrender", "Transaktionskosten bei Rückkauf"),
    "dynamic_lapse": Text("Answer of lapses to the spread", "Reaktion des Stornos auf die Zinsdifferenz"),
}
_WORDS = {
    True: Text("yes", "ja"),
    False: Text("no", "nein"),
    "antithetic": Text("antithetic pairs", "antithetische Paare"),
    "fitted": Text("as fitted, if at all", "wie geschätzt, sonst keine"),
    "given": Text("study", "Studie"),
    "default": Text("default", "Vorgabewert"),
    "calibrated": Text("calibration", "Kalibrierung"),
    "plain": Text("independent paths", "unabhängige Pfade"),
    "sobol": Text("scrambled Sobol paths", "randomisierte Sobol-Pfade"),
}


def method(results: Results, audit: Audit) -> Iterator[Block]:
    if results.scenarios:
        yield Heading(Text("Parameters", "Parameter"))
        yield parameter_table(
            Text("Market model", "Kapitalmarktmodell"),
            parameters(results.scenarios),
            results.scenarios.market.model_dump(),
            {*results.scenarios.market.model_fields_set},
            ("mean_reversion", "rate_volatility") * bool(results.calibration),
        )
    if results.standard:
        rules = results.standard.rules
        dynamic = "fitted" if rules.dynamic_lapse is None else Number(rules.dynamic_lapse, ".1f")
        values = rules.model_dump() | {
            "declared_rate": rules.first_declared_rate(results.standard.curve),
            "dynamic_lapse": dynamic,
        }
        caption = Text("Management and behaviour rules", "Management- und Verhaltensregeln")
        yield parameter_table(caption, RULES, values, rules.model_fields_set)
    if results.projection:
        yield Heading(Text("Limits of the model", "Grenzen des Modells"))
        yield Text(
            "Steps are annual. A payment between two whole years is split between them, so that it keeps "
            "its mean time. "
            "Annuities are paid yearly in advance. Expenses are the best-estimate unit costs where the study has them, "
            "and else the tariff's loadings; acquisition costs of the past count as paid. "
            "Only interest surplus from the "
            "valuation date on is shared, as a paid-up bonus on endowments and annuities.",
            "Gerechnet wird in Jahresschritten. "
            "Eine Zahlung zwischen zwei ganzen Jahren wird so auf beide verteilt, dass "
            "ihr mittlerer Zeitpunkt erhalten bleibt. Renten sind jährlich vorschüssig. Kosten fallen nach den "
            "Kostensätzen 2. Ordnung an, sonst in Höhe der Kostenzuschläge; "
            "frühere Abschlusskosten gelten als gezahlt. "
            "Beteiligt wird nur am Zinsüberschuss ab dem Stichtag, als Bonus der Kapital- und Rentenversicherungen.",
        )
        yield Text(
            "The reserve includes the unearned premium and no Zinszusatzreserve. A reserve in the input is used as it "
            "is, and must be defined in the same way.",
            "Die Deckungsrückstellung enthält den Beitragsübertrag und keine Zinszusatzreserve. Gelieferte Werte "
            "werden unverändert übernommen und müssen ebenso abgegrenzt sein.",
        )
    if results.standard:
        yield Text(
            "The guarantee value assumes that no option is used. "
            "Each segment has one pool of assets, at market value, with no credit risk. The standard error measures "
            "the simulation alone, not the uncertainty of the assumptions and rules.",
            "Der Marktwert der Garantien ist ohne Ausübung von Optionen gerechnet. "
            "Jeder Teilbestand hat gemeinsame Kapitalanlagen, zum Marktwert und ohne Kreditrisiko. "
            "Der Standardfehler misst "
            "allein die Simulation, nicht die Unsicherheit der Annahmen und Regeln.",
        )
    if results.projection:
        yield Text(
            "The Erläuterungsbericht needs more than this report has: the reasons for the risk classes, the prudent "
            "valuation of the assets, and the proof that each reserve covers the guaranteed surrender value.",
            "Der Erläuterungsbericht verlangt mehr, als dieser Bericht enthält: die Begründung der Risikoklassen, die "
            "vorsichtige Bewertung der Aktiva und den Nachweis, dass jede Deckungsrückstellung den garantierten "
            "Rückkaufswert deckt.",
        )
    yield Heading(Text("Audit trail", "Prüfpfad"))
    yield say(
        "The seed is {seed}. On one machine, the same inputs and versions give the same results.json. All settings are "
        "in manifest.json. Versions: {versions}.",
        "Der Startwert der Zufallszahlen ist {seed}. Auf einem Rechner ergeben gleiche Eingaben und Versionen dieselbe "
        "results.json. Alle Einstellungen stehen in manifest.json. Versionen: {versions}.",
        seed=audit.seed,
        versions=", ".join(f"{name} {number}" for name, number in audit.versions.items()),
    )
    yield Table(Text("Inputs", "Eingaben"), [names.FILE, "SHA-256"], [list(row) for row in audit.hashes.items()])


def parameter_table(
    caption: Text,
    labels: dict[str, Text],
    values: Mapping[str, float | str | Text | Number],
    given: Collection[str],
    calibrated: Collection[str] = (),
) -> Table:
    def origin(key: str) -> Text:
        return _WORDS["calibrated" if key in calibrated else "given" if key in given else "default"]

    def cell(value: float | str | Text | Number) -> Cell:
        if isinstance(value, Text | Number):
            return value
        if isinstance(value, bool | str):
            return _WORDS[value]
        return Number(value) if isinstance(value, int) else Number(value, ".2%")

    headers = [Text("Parameter", "Parameter"), Text("Origin", "Herkunft"), names.VALUE]
    return Table(caption, headers, [[label, origin(key), cell(values[key])] for key, label in labels.items()])
