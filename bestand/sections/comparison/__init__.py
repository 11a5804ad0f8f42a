"""The proof of the model points: against all policies, and under stresses."""
