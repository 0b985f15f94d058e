"""The privileged references: centralised optimisers that see the true network."""
