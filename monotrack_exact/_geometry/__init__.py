"""The plant, its subspaces, its zeros and the kernels of its pencil. Nothing here designs or judges a gain."""
