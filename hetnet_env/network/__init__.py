"""All that ignores the powers: placement, propagation, association, channels and their change over time."""
