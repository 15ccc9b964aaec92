"""The Set up page and its forms."""
