"""The last part: parameters, the limits of the model, and what an auditor needs to repeat the run."""

from collections.abc import Iterator

from bestand.common.words import Text, say
from bestand.reports import names
from bestand.reports.content import Block, Cell, Heading, Number, Table
from bestand.reports.results import Audit, Results

_MARKET = {
    "mean_reversion": Text("Mean reversion of the short rate", "Mean Reversion des kurzfristigen Zinses"),
    "rate_volatility": Text("Volatility of the short rate", "Volatilität des kurzfristigen Zinses"),
    "equity_volatility": Text("Volatility of equities", "Volatilität der Aktien"),
    "correlation": Text("Correlation of rates and equities", "Korrelation von Zins und Aktien"),
    "sampling": Text("Sampling", "Stichprobenverfahren"),
}
_RULES = {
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
        "Largest yearly change in the declared rate", "Größte jährliche Änderung der Gesamtverzinsung"
    ),
    "terminal_bonus_share": Text("Share of the bonus that is terminal", "Anteil des Schlussüberschusses"),
    "rational_share": Text("Share of rational holders", "Anteil finanzrationaler Kunden"),
    "transaction_cost": Text("Transaction cost of a surrender", "Transaktionskosten bei Rückkauf"),
}
_WORDS = {
    True: Text("yes", "ja"),
    False: Text("no", "nein"),
    "antithetic": Text("antithetic pairs", "antithetische Paare"),
    "plain": Text("independent paths", "unabhängige Pfade"),
}


def method(results: Results, audit: Audit) -> Iterator[Block]:
    if results.scenarios:
        yield _parameters(Text("Market model", "Kapitalmarktmodell"), _MARKET, results.scenarios.market.model_dump())
    if results.standard:
        rules = results.standard.rules
        values = rules.model_dump() | {"declared_rate": rules.first_declared_rate(results.standard.curve)}
        yield _parameters(Text("Management and behaviour rules", "Management- und Verhaltensregeln"), _RULES, values)
    if results.projection:
        yield Heading(Text("Limits of the model", "Grenzen des Modells"))
        yield Text(
            "Steps are annual, and premiums are paid yearly in advance. A payment on an anniversary is split between "
            "the two whole years around it, so that it keeps its mean time. Expenses equal the loadings β and γ; "
            "acquisition costs count as paid. Only interest surplus from the valuation date on is shared, as a paid-up "
            "bonus on endowments. There are no conversions to paid-up and no premium increases.",
            "Gerechnet wird in Jahresschritten, mit jährlich vorschüssigen Beiträgen. "
            "Eine Zahlung am Jahrestag wird so "
            "auf die beiden umgebenden ganzen Jahre verteilt, dass ihr mittlerer Zeitpunkt erhalten bleibt. "
            "Verwaltungskosten fallen in Höhe von β und γ an, Abschlusskosten gelten als gezahlt. "
            "Beteiligt wird nur am "
            "Zinsüberschuss ab dem Stichtag, als Bonus der Kapitalversicherungen. Beitragsfreistellung und Dynamik "
            "sind nicht abgebildet.",
        )
        yield Text(
            "The reserve includes the unearned premium and no Zinszusatzreserve. A reserve in the input is used as it "
            "is, and must be defined in the same way.",
            "Die Deckungsrückstellung enthält den Beitragsübertrag und keine Zinszusatzreserve. Gelieferte Werte "
            "werden unverändert übernommen und müssen ebenso abgegrenzt sein.",
        )
    if results.standard:
        yield Text(
            "The guarantee value assumes no lapses. "
            "Each contract has its own assets, at market value, with no credit risk. The standard error measures the "
            "simulation alone, not the uncertainty of the assumptions and rules.",
            "Der Marktwert der Garantien ist ohne Storno gerechnet. "
            "Jeder Vertrag hat eigene Kapitalanlagen, zum Marktwert und ohne Kreditrisiko. Der Standardfehler misst "
            "allein die Simulation, nicht die Unsicherheit der Annahmen und Regeln.",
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


def _parameters(caption: Text, labels: dict[str, Text], values: dict[str, float | str]) -> Table:
    def cell(value: float | str) -> Cell:
        if isinstance(value, bool | str):
            return _WORDS[value]
        return Number(value) if isinstance(value, int) else Number(value, ".2%")

    headers = [Text("Parameter", "Parameter"), Text("Key in the study", "Schlüssel der Studie"), names.VALUE]
    return Table(caption, headers, [[label, key, cell(values[key])] for key, label in labels.items()])
