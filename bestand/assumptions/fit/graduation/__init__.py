"""Graduation (Ausgleichung) by penalised likelihood, with the smoothing chosen by REML."""
