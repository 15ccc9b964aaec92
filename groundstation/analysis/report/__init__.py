"""The tables, figures and text of a report."""
