"""The operators and functions of formulas."""
