"""One stream's window: its clock, and the bounded state that stands in for its events."""
