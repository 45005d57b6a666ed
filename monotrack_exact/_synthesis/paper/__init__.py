"""The paper's own route, through kernels of the pencil. It serves `family`, derivations and exercises."""
