"""Places the stations and the UEs at the start of an episode.

Each kernel here works on the networks from `first` up to `last` of a batch. It writes into
`layout.station_m` [network, 2, station] and `layout.ue_m` [network, 2, UE], whose middle axis is x and y.
"""
