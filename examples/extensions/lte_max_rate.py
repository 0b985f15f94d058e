"""LTE's table of modulations in place of Shannon's rate, and a scheduler that serves the fastest link."""

import numpy as np

from hetnet_agents import benchmark
from hetnet_env import Extension, Measurement, NetworkView

# The bits of each symbol at the 15 channel quality indicators of 3GPP TS 36.213, table 7.2.3-1.
QPSK = [0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758]
QAM_16 = [1.4766, 1.9141, 2.4063]
QAM_64 = [2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547]
BITS_PER_SYMBOL = np.array([0.0, *QPSK, *QAM_16, *QAM_64])
# The standard leaves the thresholds to the receiver. These are 3 dB above Shannon's.
NEEDED_SINR = 2 * (2**BITS_PER_SYMBOL - 1)
DATA_SYMBOLS_PER_HZ = 0.72  # 12 subcarriers with 12 data symbols in each millisecond, in every 200 kHz


class LteMaxRate(Extension):
    """A station gives each channel to the one link that would carry the most on it.

    The links that wait still spend their power, and still disturb other stations.
    """

    def access_rates(self, network: NetworkView, sinr: np.ndarray, share: np.ndarray) -> np.ndarray:
        quality = np.searchsorted(NEEDED_SINR, sinr, side="right") - 1
        rate_mbps = DATA_SYMBOLS_PER_HZ * BITS_PER_SYMBOL[quality] * network.bandwidth_mhz

        # The rate rises with the SINR, so the highest SINR wins, and it also settles a tie of rates.
        networks = np.arange(len(sinr))[:, None]
        receiver = (networks, network.link_station, network.link_channel)
        best_sinr = np.zeros((len(sinr), len(network.station_kind), network.channel_mhz.shape[1]))
        np.maximum.at(best_sinr, receiver, sinr)
        return rate_mbps * (sinr == best_sinr[receiver])

    def metrics(self, network: NetworkView, measured: Measurement) -> dict[str, np.ndarray]:
        is_unserved = measured.active & (measured.access_rate_mbps.sum(axis=2) == 0)
        return {"unserved_share": is_unserved.mean(axis=1)}


if __name__ == "__main__":
    # The stock scheduler of `urban-traffic` keeps the links into one station from interfering.
    one_site = {"n_sites": 1, "n_ues": 27, "n_picos": 4, "n_relays": 2, "offered_mbps": 2}
    policies = ["waterfilling", "threshold-split"]
    print(benchmark("urban-traffic", policies, extensions=[LteMaxRate()], episodes=20, **one_site))
