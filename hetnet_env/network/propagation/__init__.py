"""Turns positions into mean gains, through path loss, shadowing, buildings and antennas.

Each kernel here works on the networks from `first` up to `last` of a batch, and writes its result in place.
"""
