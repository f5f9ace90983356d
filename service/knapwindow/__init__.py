"""The best few items of a sliding window, under several budgets at once."""
