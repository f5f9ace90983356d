"""What makes a set good. Any objective works with any algorithm."""
