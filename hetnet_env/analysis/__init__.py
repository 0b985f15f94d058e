"""Ways to look at a network: snapshots, views, the equilibrium, export and pictures."""
