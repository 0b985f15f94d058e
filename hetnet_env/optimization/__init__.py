"""Centralised searches for the best powers, and the bound on them. They see the true network."""
