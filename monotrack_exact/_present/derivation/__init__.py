"""The worked derivation. Its sentences are the same for every plant; each number in them is computed."""
