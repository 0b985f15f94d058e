"""The centralised reference: the best powers that we can find, given the whole network."""
