"""Why an option can lower the option cost, in words for the report."""

from collections.abc import Iterator, Mapping, Sequence

from bestand.common import Finding, Text, finding, say, some_of, term

_NAMED = 6  # segments
_REASONS = {
    "profit_sharing": say(
        "A bonus uses up the buffer by which the management buys equities, so the pool takes less risk."
    ),
    "surrender": say(
        "Holders follow a rule of thumb or the lapse table, not their best interest. Whoever leaves gives up the "
        "guarantee, and the pool keeps what the time value would have paid beyond the surrender value."
    ),
    "lump_sum": say(
        "Holders follow a rule of thumb or the take-up table, not their best interest. Whoever takes the capital gives "
        "up a guarantee for life, which the pool could have missed for decades, and leaves the surplus behind."
    ),
    "paid_up": say(
        "Holders stop paying at the table's rates, also where the guaranteed rate is above the market's. The premiums "
        "that they do not pay need no guarantee."
    ),
    "increases": say(
        "Holders accept increases at the table's rates, whatever the market's. The margins in the further premiums "
        "are worth more to the pool than their guarantee costs."
    ),
}
_CHANCE = say("That lies within two standard errors of 0: it may well be the chance of the simulation.")


def explained(step: str, label: Text, lowered: Mapping[str, tuple[float, float]]) -> Iterator[Finding]:
    """`lowered` has, by segment, the negative amount that the step adds, and its standard error."""
    if clear := {name: (added, error) for name, (added, error) in lowered.items() if -added > 2 * error}:
        yield _lowers(label, clear, _REASONS[step])
    if unclear := {name: lowered[name] for name in lowered if name not in clear}:
        yield _lowers(label, unclear, _CHANCE)


def _lowers(label: Text, lowered: Mapping[str, tuple[float, float]], reason: Text) -> Finding:
    amount = say("{name} by {amount:,.{digits}f} € (standard error {error:,.{digits}f} €)")
    amounts = [
        amount.format(name=term(name), amount=-added, error=error, digits="0" if -added >= 100 else "2")
        for name, (added, error) in sorted(lowered.items(), key=lambda item: item[1])
    ]
    message = say("{option}: this lowers the option cost, for {amounts}. {reason}")
    return finding("note", message, option=label, amounts=some_of(amounts, _NAMED), reason=reason)


def no_blend(segments: Sequence[str]) -> Finding:
    return finding(
        "warning",
        "No blended Zinsabschlag is given for {names}, nor for a sum that includes this: an option of the rational "
        "holders comes out as lowering the cost there. They follow a rule of thumb, and may give up a guarantee that "
        "is worth more than they gain; a small amount may also be chance. A blend would count either as a saving.",
        names=some_of([term(name) for name in segments], _NAMED),
    )
