"""The Python library: `selection/`, with the reading of data frames and with saving."""
