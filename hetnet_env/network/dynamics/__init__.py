"""What changes during an episode. Each part draws from its own stream and ignores the UEs' powers."""
