"""[zinsabschlag]: the valuation from a table of Zinsabschläge."""
