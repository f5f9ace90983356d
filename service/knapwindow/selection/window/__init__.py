"""A stream's window: its watermark, the coreset that stands in for its events, and the answer from them."""
