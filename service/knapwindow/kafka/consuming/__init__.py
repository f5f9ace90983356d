"""The consumer thread: it polls the input, ingests it and publishes the summaries."""
