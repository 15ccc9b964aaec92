"""The mathematics of attitude and its control. This package uses only NumPy, and does no input or output.

"The paper" is that of Gonçalves, Bena and Pérez-Arancibia (arXiv 2510.25985), and equation numbers refer to it.
"""
