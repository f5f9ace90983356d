"""The problem: events as rows, budgets, and the protocol of an objective and its oracle."""
