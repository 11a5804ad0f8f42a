"""[portfolio.NAME] and [tariffs.NAME]: the policies and their bases."""
