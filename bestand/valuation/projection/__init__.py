"""The deterministic projection: best-estimate cash flows, surplus, safety margins and targets."""
