"""[tables.NAME] and [trends.NAME]: given tables, and mortality trends."""
