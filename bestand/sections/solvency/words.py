"""The wording of the closed-form solvency model's part of the report."""

from bestand.common import say, say_as
from bestand.valuation.solvency.sensitivities import LINES

METHOD = say(
    "This model needs no simulation. Policyholders share in the profits, while shareholders make good the losses once "
    "the statutory buffers are spent. That duty is priced as a put. The SCR is the one-year loss of own funds at "
    "99.5 %, in one stress in which all risks strike together. It uses only the inputs at the end of this part."
)
LIMITS = say(
    "This is no regulatory calculation: risk margin, surplus fund and stress differ from Solvency II. There is one "
    "flat rate, one guaranteed rate and a geometric run-off. The put uses real-world drifts, and so is no "
    "arbitrage-free price. Emergency measures are left out. On the model's only published example, our put is 1.7 % "
    "too high and our risk margin 2.5 % too low."
)
STRIKES = {
    "surplus": say(
        "At {rate:.2%}, the future surplus from investments is 0. Where it is negative, the put has an intrinsic value."
    ),
    "buffer": say(
        "At {rate:.2%}, unrealised losses reach what is tolerated, so that the assets offer hardly any buffer."
    ),
}
CAUTIONS = {
    "bond_duration": say(
        "The put's volatility ignores the duration of the liabilities. So short bonds look cheap in it, and dear only "
        "in the SCR."
    ),
    "equity_quota": say(
        "The put counts the equities' expected return as earned. So more equities can raise own funds here, which they "
        "would not do in a market-consistent valuation."
    ),
}
FIGURES = LINES | {
    "statutory_total": say("Balance sheet total"),
    "equity": say("Equity"),
    "surplus_fund": say("Free RfB and terminal bonus fund"),
    "unit_linked": say("Unit-linked business"),
    "statutory_reserve": say("Statutory reserve"),
    "assets": say_as("balance sheet", "Assets at market value"),
    "guarantee": say("Guarantee at market value"),
    "asset_gains": say("Unrealised gains on assets"),
    "liability_gains": say("Unrealised gains on liabilities"),
    "lapse_option": say("Lapse option"),
    "future_surplus": say("Future surplus, after the lapse option"),
    "investment_surplus": say("– from investments"),
    "underwriting_surplus": say("– from risk and costs"),
    "intrinsic_value": say("– intrinsic value"),
    "time_value": say("– time value"),
    "buffer_value": say("Value of the buffers"),
    "shareholder_call": say("Shareholders' share of the profits"),
    "deferred_tax": say("Deferred tax"),
    "risk_margin": say("Risk margin"),
    "ruin_probability": say("One-year probability of ruin"),
    "capital_cost_rate": say("The insurer's own cost of capital"),
    "embedded_value": say("Embedded value"),
    "new_business_value": say("Value of future new business"),
    "appraisal_value": say("Appraisal value"),
}
INPUTS = {
    "assets": FIGURES["assets"],
    "unrealised_gains": FIGURES["asset_gains"],
    "equity": FIGURES["equity"],
    "capital_injection": say("Capital injection"),
    "free_rfb": say("Free RfB"),
    "terminal_bonus_fund": say("Terminal bonus fund"),
    "unit_linked_share": say("Unit-linked share of the assets"),
    "equity_quota": say("Share of equities and property"),
    "bond_duration": say("Duration of the bonds"),
    "liability_duration": say("Duration of the liabilities"),
    "default_probability": say("Default probability of the bonds"),
    "guaranteed_rate": say("Mean guaranteed rate"),
    "underwriting_margin": say("Risk and cost margin"),
    "participation": say("Policyholders' share of profit"),
    "current_bonus_share": say("Part of it paid as current bonus"),
    "tax_rate": say("Tax rate"),
    "new_business": say("Open to new business"),
    "running_yield": say("Running yield"),
    "rate": say("Valuation rate"),
    "data_rate": say("Rate at which the company's data hold"),
    "rate_volatility": say("Volatility of the rate"),
    "mean_reversion": say("Mean reversion"),
    "long_run_rate": say("Long-run rate"),
    "equity_drift": say("Drift of equities"),
    "equity_volatility": say_as("short", "Volatility of equities"),
    "loss_given_default": say("Loss given default"),
    "cost_of_capital": say("Cost-of-capital rate"),
    "underwriting_risk": say("Factor for underwriting risk"),
    "operational_risk": say("Factor for operational risk"),
    "lowest_lapse": say("Lowest lapse rate"),
    "highest_lapse": say("Highest lapse rate"),
    "lapse_centre": say("Centre of the lapse curve, over the guarantee"),
    "lapse_width": say("Width of the lapse curve"),
    "tolerated_losses": say("Unrealised losses that are tolerated"),
    "smoothing": say("Smoothing of the usable gains"),
    "discount_add_on": say("Add-on to the put's discount rate"),
    "underwriting_volatility": say("Volatility of underwriting"),
    "capital_term": say("Term in the own cost of capital"),
    "market_participation": say("The market's share for policyholders"),
    "sales_response": say("Response of sales to the credited rate"),
    "default_correlation": say("Correlation of defaults"),
    "credit_term": say("Term of the bonds in the credit risk"),
    "credit_volatility": say("Volatility from credit risk"),
    "diversification": say("Diversification factor"),
}
