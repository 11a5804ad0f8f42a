"""One folder for each section of a study. Its `section.py` names its keys, inputs, stage, figures and chapter."""

from bestand.sections.approximations.section import APPROXIMATIONS
from bestand.sections.assumptions.section import ASSUMPTIONS
from bestand.sections.change.section import CHANGE
from bestand.sections.company.section import COMPANY
from bestand.sections.comparison.section import COMPARISON
from bestand.sections.compression.section import COMPRESSION
from bestand.sections.data.section import DATA
from bestand.sections.definitions.section import DEFINITIONS
from bestand.sections.effects.section import EFFECTS
from bestand.sections.expenses.section import EXPENSES
from bestand.sections.first_order.section import FIRST_ORDER
from bestand.sections.market.section import MARKET
from bestand.sections.method.section import METHOD
from bestand.sections.portfolio.section import BASES, PORTFOLIO
from bestand.sections.projection.section import PROJECTION
from bestand.sections.published.section import PUBLISHED
from bestand.sections.risk_classes.section import RISK_CLASSES
from bestand.sections.solvency.section import SOLVENCY
from bestand.sections.standard.section import STANDARD
from bestand.sections.tables.section import TABLES
from bestand.sections.variable_annuity.section import VARIABLE_ANNUITY
from bestand.sections.zinsabschlag.section import ZINSABSCHLAG

SECTIONS = [
    DATA,
    TABLES,
    ASSUMPTIONS,
    EXPENSES,
    PORTFOLIO,
    FIRST_ORDER,
    BASES,
    MARKET,
    PROJECTION,
    COMPRESSION,
    RISK_CLASSES,
    STANDARD,
    CHANGE,
    EFFECTS,
    ZINSABSCHLAG,
    COMPANY,
    APPROXIMATIONS,
    VARIABLE_ANNUITY,
    DEFINITIONS,
    SOLVENCY,
    COMPARISON,
    PUBLISHED,
    METHOD,
]
"""In the order in which they are read, run and reported. Each stands below those whose results it needs."""
