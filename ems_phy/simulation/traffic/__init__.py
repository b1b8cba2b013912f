"""A link under load: Poisson packets, the queue in which they wait, and their latency."""
