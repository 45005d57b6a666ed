"""The public functions and result classes: they read arguments, call the layers below, and show results in SymPy."""
