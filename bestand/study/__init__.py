"""The study file, the run that joins the stages, the results folder, the command line and the demo. Internal."""
