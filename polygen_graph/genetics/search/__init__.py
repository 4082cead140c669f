"""Where the sampler looks for each plant's parents."""
