"""A network's interfering pairs as one square table for each channel.

The list of pairs suits a step, and channels with a few links. A table lets the processor work on several
pairs at once, which pays where crowded channels are gone through again and again.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ..kernels.arrays import INDEX, fill, shape
from ..kernels.jit import inline, kernel
from ..kernels.matrices import matrix_times_vector, vector_times_matrix
from ..kernels.rows import row_of
from ..network.state import PerPath
from .state import Network, Networks, network_at

_IndexPerChannel = Annotated[np.ndarray, shape("channels", dtype=INDEX)]
_IndexPerLink = Annotated[np.ndarray, shape("links", dtype=INDEX)]


class ChannelTables(NamedTuple):
    """A link's peers are all links on its channel, itself included. A scheduler has no such tables."""

    by_channel: _IndexPerLink  # the links, sorted by channel
    first_peer: _IndexPerChannel  # where a channel's links start in that order
    n_peers: _IndexPerChannel
    column: _IndexPerLink  # a link's place among its peers
    row_start: _IndexPerLink  # in `cross_gain`, whose rows are in the order of `by_channel`
    cross_gain: PerPath  # A link's row has the gain from each peer, and 0 from itself.


class Row(NamedTuple):
    """What one link hears. Its arrays are [peer]."""

    first_peer: int  # in the order of `by_channel`
    cross_gain: np.ndarray


@kernel
def update_tables(first: int, last: int, networks: Networks, tables: ChannelTables) -> None:
    for net in range(first, last):
        fill_tables(network_at(networks, net), row_of(tables, net))


@inline
def fill_tables(network: Network, tables: ChannelTables) -> None:
    fill(tables.n_peers, 0)
    for link in range(len(network.channel)):
        tables.column[link] = tables.n_peers[network.channel[link]]
        tables.n_peers[network.channel[link]] += 1
    n_earlier = 0
    for channel in range(len(tables.n_peers)):
        tables.first_peer[channel] = n_earlier
        n_earlier += tables.n_peers[channel]
    for link in range(len(network.channel)):
        tables.by_channel[tables.first_peer[network.channel[link]] + tables.column[link]] = link
    n_entries = 0
    for link in tables.by_channel:
        tables.row_start[link] = n_entries
        tables.cross_gain[n_entries + tables.column[link]] = 0.0
        n_entries += tables.n_peers[network.channel[link]]
    for pair in range(len(network.cross_gain)):
        entry = tables.row_start[network.victim[pair]] + tables.column[network.source[pair]]
        tables.cross_gain[entry] = network.cross_gain[pair]


@inline
def row_of_link(network: Network, tables: ChannelTables, link: int) -> Row:
    channel = network.channel[link]
    start = tables.row_start[link]
    return Row(tables.first_peer[channel], tables.cross_gain[start : start + tables.n_peers[channel]])


@inline
def sum_interference(tables: ChannelTables, sent_w: np.ndarray, heard_w: np.ndarray) -> None:
    """Fill in F P from the powers P. Both are in the order of `by_channel`."""
    start = 0
    for channel in range(len(tables.n_peers)):
        n_peers = int(tables.n_peers[channel])
        peers = slice(tables.first_peer[channel], tables.first_peer[channel] + n_peers)
        matrix_times_vector(tables.cross_gain[start:], sent_w[peers], heard_w[peers])
        start += n_peers * n_peers


@inline
def sum_interference_backward(tables: ChannelTables, heard_grad: np.ndarray, sent_grad: np.ndarray) -> None:
    """Fill in the gradient of those powers, in the same order."""
    start = 0
    for channel in range(len(tables.n_peers)):
        n_peers = int(tables.n_peers[channel])
        peers = slice(tables.first_peer[channel], tables.first_peer[channel] + n_peers)
        vector_times_matrix(heard_grad[peers], tables.cross_gain[start:], sent_grad[peers])
        start += n_peers * n_peers
