"""Unit costs and their inflation, from a cost ledger."""
