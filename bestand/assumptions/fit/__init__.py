"""From experience to a whole table: the GLM, its formula, the closing and the trend."""
