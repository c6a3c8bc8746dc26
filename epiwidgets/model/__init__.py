"""Equation text to SymPy expressions to native functions; models and their files."""
