"""From files to metrics, statistics, figures and the report."""
