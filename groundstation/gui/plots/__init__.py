"""The plots that the pages show."""
