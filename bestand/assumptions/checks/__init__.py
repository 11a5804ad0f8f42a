"""Whether a table agrees with the experience: the Loebus test, the control cycle and the residuals."""
