"""Readers for flight logs, ours and other tools'."""
