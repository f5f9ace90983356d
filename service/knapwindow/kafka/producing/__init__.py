"""What is written for others to read: events, dead letters and digests."""
