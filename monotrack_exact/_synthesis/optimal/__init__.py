"""Spends the freedom that the rates leave, on the least gain or on the best conditioned eigenvectors.

Every design is F = F_b + N K. The base F_b decides what happens modulo R* (`choices`), and K does the rest
(`least_gain`, `least_condition`). Those modules propose in floating point; `rebuild` makes their proposals exact, and
`search` proves and compares them.
"""
