"""The way to a cluster: its clients and their settings, its topics, and plain reading and writing."""
