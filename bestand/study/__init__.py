"""The study file, the run, reuse, the results folder and its audit. It knows no actuarial topic. Internal."""
