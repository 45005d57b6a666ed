"""Flags, exit codes and progress. Commands import the mathematics inside their bodies, so that help is instant."""
