"""Proofs and refutations about a given gain. Nothing here knows how gains are made."""
