"""From histories, cells and choices to events and exposure."""
