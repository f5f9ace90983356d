"""The papers' experiments, repeated on public data."""
