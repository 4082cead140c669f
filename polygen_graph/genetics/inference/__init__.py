"""A run of the sampler, what it leaves, and the robust model's answers from that."""
