"""The names of the standard procedure's rules, and its figures as a report shows them."""

from bestand.common import say
from bestand.reports.content import Number
from bestand.valuation import Figures

RULES = {
    "equity_quota": say("Equity quota in the first year"),
    "equity_limit": say("Largest equity quota after that"),
    "equity_stress": say("Fall in equities that the buffer must bear"),
    "bond_term": say("Term of the bonds, in years"),
    "profit_sharing": say("Profit sharing"),
    "declared_rate": say("Declared rate in the first year"),
    "yield_share": say("Share of the ten-year rate that is declared"),
    "target_buffer": say("Target buffer over the reserve"),
    "buffer_release": say("Share of the excess buffer declared each year"),
    "declared_step": say("Largest yearly change in the smoothed rate"),
    "terminal_bonus_share": say("Share of the bonus that is terminal"),
    "rational_share": say("Share of rational holders"),
    "transaction_cost": say("Transaction cost of a surrender"),
    "dynamic_lapse": say("Answer of lapses to the spread"),
}


def figure(figures: Figures, key: str, *, euros: str = "", digits: int = 0) -> Number:
    value = getattr(figures, key)
    if key.endswith("_ratio"):
        return Number(value, ".2%")
    return Number(value, ",.1f", "bp") if key.endswith("_bp") else Number(value, f",.{digits}f", euros)


def cents(figures: Figures) -> int:
    """The decimals that amounts need: a single contract is shown to the cent."""
    return 2 if max(abs(figures.reserve), abs(figures.minimum_reserve)) < 1e5 else 0
