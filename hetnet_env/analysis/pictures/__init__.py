"""Pictures of a network. Nothing imports this until one is asked for."""
