"""The weights of the shipped agents."""
