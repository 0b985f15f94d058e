"""A proven upper bound on the utility that any powers can reach on a still network."""
