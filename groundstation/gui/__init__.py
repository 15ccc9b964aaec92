"""The window. Widgets show the state of an `Experiment` and send it requests; they hold no rules."""
