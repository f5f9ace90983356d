"""A partition's state: saved as snapshots, recovered, and shared with other replicas as summaries."""
