"""Verdicts, designs, families, formulas and optimisation."""
