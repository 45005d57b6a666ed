"""The design routine with symbols for the rates, the hidden poles and the plant's parameters."""
