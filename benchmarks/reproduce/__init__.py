"""The papers' experiments, repeated on the data at hand."""
