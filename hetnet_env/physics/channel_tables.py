"""A network's interfering pairs as one square table for each channel.

The list of pairs suits a step, and channels with a few links. A table lets the processor work on several
pairs at once, which pays where crowded channels are gone through again and again.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ..kernels.arrays import INDEX, dot, fill, shape
from ..kernels.jit import inline, kernel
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
    row_start: _IndexPerLink  # where a link's row starts in `cross_gain`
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
    n_entries = 0
    for link in range(len(network.channel)):
        tables.by_channel[tables.first_peer[network.channel[link]] + tables.column[link]] = link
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
def sum_interference(
    network: Network, tables: ChannelTables, sent_w: np.ndarray, interference_w: np.ndarray
) -> None:
    """Fill in E = D + F P [link], from powers in the order of `by_channel`."""
    for link in range(len(interference_w)):
        row = row_of_link(network, tables, link)
        interference_w[link] = network.noise_w[link] + dot(row.cross_gain, sent_w[row.first_peer :])


@inline
def sum_interference_backward(
    network: Network, tables: ChannelTables, interference_grad: np.ndarray, sent_grad: np.ndarray
) -> None:
    """Fill in the gradient of those powers, in the same order."""
    fill(sent_grad, 0.0)
    for link in range(len(interference_grad)):
        row = row_of_link(network, tables, link)
        peers_grad = sent_grad[row.first_peer :]
        own_grad = interference_grad[link]
        for peer in range(len(row.cross_gain)):
            peers_grad[peer] += row.cross_gain[peer] * own_grad
