"""Submodular selection under budgets: arrays in, choices out, no I/O."""
