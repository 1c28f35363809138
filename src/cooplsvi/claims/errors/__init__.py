"""Statements that are false as printed, each with a computed counterexample and a corrected form."""
