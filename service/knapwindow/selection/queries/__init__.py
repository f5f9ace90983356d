"""What one reader may ask of a merged window: other budgets, interests, filters."""
