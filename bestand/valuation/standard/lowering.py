"""Why an option can lower the option cost, in words for the report."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from bestand.common.words import Finding, Text, finding, say, some_of, term

_some = partial(some_of, named=6)
_REASONS = {
    "profit_sharing": Text(
        "A bonus uses up the buffer by which the management buys equities, so the pool takes less risk.",
        "Ein Bonus verbraucht den Puffer, nach dem das Management Aktien kauft; das Anlagerisiko sinkt dadurch.",
    ),
    "surrender": Text(
        "Holders follow a rule of thumb or the lapse table, not their best interest. Whoever leaves gives up the "
        "guarantee, and the pool keeps what the time value would have paid beyond the surrender value.",
        "Die Kunden folgen einer Faustregel oder der Stornotafel, nicht ihrem größten Vorteil. Wer kündigt, gibt die "
        "Garantie auf, und was der Zeitwert über den Rückkaufswert hinaus erbracht hätte, bleibt im Teilbestand.",
    ),
    "lump_sum": Text(
        "Holders follow a rule of thumb or the take-up table, not their best interest. Whoever takes the capital gives "
        "up a guarantee for life, which the pool could have missed for decades, and leaves the surplus behind.",
        "Die Kunden folgen einer Faustregel oder der Kapitalwahlquote, nicht ihrem größten Vorteil. Wer das Kapital "
        "wählt, gibt eine lebenslange Garantie auf, die noch Jahrzehnte hätte greifen können, und lässt den Puffer "
        "zurück.",
    ),
    "paid_up": Text(
        "Holders stop paying at the table's rates, also where the guaranteed rate is above the market's. The premiums "
        "that they do not pay need no guarantee.",
        "Die Kunden stellen nach der Tafel beitragsfrei, auch wenn der Rechnungszins über dem Marktzins liegt. Für die "
        "entfallenen Beiträge ist nichts mehr zu garantieren.",
    ),
    "increases": Text(
        "Holders accept increases at the table's rates, whatever the market's. The margins in the further premiums "
        "are worth more to the pool than their guarantee costs.",
        "Die Kunden nehmen Erhöhungen nach der Tafel an, unabhängig vom Marktzins. Die Margen der zusätzlichen "
        "Beiträge bringen dem Teilbestand mehr, als ihre Garantie kostet.",
    ),
}
_CHANCE = Text(
    "That lies within two standard errors of 0: it may well be the chance of the simulation.",
    "Das liegt innerhalb von zwei Standardfehlern um 0 und kann Zufall der Simulation sein.",
)


def explained(step: str, label: Text, lowered: Mapping[str, tuple[float, float]]) -> Iterator[Finding]:
    """`lowered` has, by segment, the negative amount that the step adds, and its standard error."""
    clear = {name: own for name, own in lowered.items() if -own[0] > 2 * own[1]}
    if clear:
        yield _lowers(label, clear, _REASONS[step])
    if unclear := {name: own for name, own in lowered.items() if name not in clear}:
        yield _lowers(label, unclear, _CHANCE)


def _lowers(label: Text, lowered: Mapping[str, tuple[float, float]], reason: Text) -> Finding:
    amounts = [
        say(
            "{name} by {amount:,.{digits}f} € (standard error {error:,.{digits}f} €)",
            "{name} um {amount:,.{digits}f} € (Standardfehler {error:,.{digits}f} €)",
            name=term(name),
            amount=-added,
            error=error,
            digits=str(0 if -added >= 100 else 2),
        )
        for name, (added, error) in sorted(lowered.items(), key=lambda item: item[1])
    ]
    return finding(
        "note",
        "{option}: this lowers the option cost, for {amounts}. {reason}",
        "{option}: Dies senkt die Optionskosten, für {amounts}. {reason}",
        option=label,
        amounts=_some(amounts),
        reason=reason,
    )


def no_blend(segments: Sequence[str]) -> Finding:
    return finding(
        "warning",
        "No blended Zinsabschlag is given for {names}, nor for a sum that includes this: an option of the rational "
        "holders comes out as lowering the cost there. They follow a rule of thumb, and may give up a guarantee that "
        "is worth more than they gain; a small amount may also be chance. A blend would count either as a saving.",
        "Für {names} und die Summen darüber wird kein gemischter Zinsabschlag angegeben: Eine Option der "
        "finanzrationalen Kunden senkt dort rechnerisch die Kosten. Sie folgen einer Faustregel und geben womöglich "
        "eine Garantie auf, die mehr wert ist als ihr Gewinn; ein kleiner Betrag kann auch Zufall sein. Eine Mischung "
        "würde beides als Ersparnis zählen.",
        names=_some([term(name) for name in segments]),
    )
