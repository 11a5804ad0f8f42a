"""[variable_annuity.NAME] and [variable_annuity_portfolio.NAME]."""
