"""The figures of an export, each drawn with its caption and the numbers that it plots."""
