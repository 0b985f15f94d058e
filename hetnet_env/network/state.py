"""The arrays that hold a batch of networks. Each has a first axis, the network, before its declared shape."""

from typing import Annotated, NamedTuple

import numpy as np

from ..config.scenario import RANGED_SETTINGS
from ..kernels.arrays import INDEX, shape

BACKHAUL_SCALE, TAU_MBPS, NOISE_DBW_PER_HZ, PATH_LOSS_EXPONENT, CELL_RADIUS_M = range(len(RANGED_SETTINGS))

PerStation = Annotated[np.ndarray, shape("stations")]
PerUe = Annotated[np.ndarray, shape("ues")]
PerLink = Annotated[np.ndarray, shape("links")]
PerPath = Annotated[np.ndarray, shape("paths")]
PerStationAndUe = Annotated[np.ndarray, shape("stations", "ues")]


class Episode(NamedTuple):
    key: Annotated[np.ndarray, shape(dtype=np.uint64)]  # the root of every random draw
    settings: Annotated[np.ndarray, shape(len(RANGED_SETTINGS))]  # as drawn for this episode


class Layout(NamedTuple):
    station_m: Annotated[np.ndarray, shape(2, "stations")]
    ue_m: Annotated[np.ndarray, shape(2, "ues")]
    waypoint_m: Annotated[np.ndarray, shape(2, "ues")]
    donor: Annotated[np.ndarray, shape("stations", dtype=INDEX)]  # read for relays only
    mean_gain: PerStationAndUe  # everything but fading


class Surroundings(NamedTuple):
    """What lies between the stations and the UEs."""

    ue_height_m: PerUe
    indoor_depth_m: PerUe  # 0 outdoors; with `tr38901_per_link_draws` it only marks who is indoors
    indoor_loss_db: PerUe
    shadow: PerStationAndUe  # standard normal; only the row of a site's first sector is used


class Links(NamedTuple):
    station: Annotated[np.ndarray, shape("links", dtype=INDEX)]
    channel: Annotated[np.ndarray, shape("links", dtype=INDEX)]
    bandwidth_mhz: PerLink
    bandwidth_log10: Annotated[np.ndarray, shape("links", dtype=np.float32)]  # as observations show it
    mean_gain: PerLink


class Channels(NamedTuple):
    bandwidth_mhz: Annotated[np.ndarray, shape("channels")]
    open_to: Annotated[np.ndarray, shape(2, "channels", dtype=bool)]  # handovers into each tier


class Paths(NamedTuple):
    """Radio paths from the UE of a `source` link to a `station`, on that link's channel.

    Path `l` is link `l`'s own. The interfering paths follow, up to `in_use`:

    - Without a scheduler there is one for each pair of links on a channel, in no order. `victim` is the
      link that hears it.
    - With a scheduler all links into a station's channel hear the same interference. So the paths form a
      table [source, station], and `victim` is not read.
    """

    in_use: Annotated[np.ndarray, shape(dtype=np.int64)]
    victim: Annotated[np.ndarray, shape("paths", dtype=INDEX)]
    source: Annotated[np.ndarray, shape("paths", dtype=INDEX)]
    station: Annotated[np.ndarray, shape("paths", dtype=INDEX)]
    key: Annotated[np.ndarray, shape("paths", dtype=np.uint64)]  # of its fading; 0 where the fade is fixed
    fade: PerPath
    coupling: PerPath  # `couplings.py` describes it


class Conditions(NamedTuple):
    active: Annotated[np.ndarray, shape("ues", dtype=bool)]  # has traffic
    was_active: Annotated[np.ndarray, shape("ues", dtype=bool)]  # had traffic at the last observation
    background: PerStation  # share of the backhaul used by other traffic
    down: Annotated[np.ndarray, shape("stations", dtype=bool)]
    capacity_mbps: PerStation
    flipped: Annotated[np.ndarray, shape("agents", "lossy_bits", dtype=bool)]  # this step's bit errors


class Samples(NamedTuple):
    """What an episode takes from a user's files. Without them, the arrays of UEs and paths are empty."""

    network: Annotated[np.ndarray, shape(dtype=np.int64)]  # of a data set
    start_s: Annotated[np.ndarray, shape()]
    ue: Annotated[np.ndarray, shape("sampled_ues", dtype=np.int64)]  # each one's place in the files
    moved_m: Annotated[np.ndarray, shape("traced_ues")]  # in the last step
    present: Annotated[np.ndarray, shape("traced_ues", dtype=bool)]
    in_burst: Annotated[np.ndarray, shape("traced_ues", dtype=bool)]  # would have traffic if present
    channel_ratio: Annotated[np.ndarray, shape("measured_paths")]  # of the channel's gain to the mean gain


class NetworkState(NamedTuple):
    episode: Episode
    layout: Layout
    surroundings: Surroundings
    links: Links
    channels: Channels
    paths: Paths
    conditions: Conditions
    samples: Samples
