"""The effect in euros of each revised table, each override and each compared formula."""
