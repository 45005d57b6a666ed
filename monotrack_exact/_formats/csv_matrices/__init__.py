"""Matrices as CSV: `cells` reads one, and `files` finds those that belong together."""
