"""The Zinsabschlag: from the option cost to a cut in the discount rates, and back."""
