"""The worst that a step does for any parameters in a box."""
