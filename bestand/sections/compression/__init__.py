"""[compression]: the model points."""
