"""Checks that the networks held out of a data set's training part are new."""

import numpy as np

from ...seeds import networks_of_split
from ..source import Source

_TOLERANCE_DB = 1e-4  # A copy in single precision, or in text, differs by less.
_N_RANKS = 16


def warn_of_repeated_networks(source: Source, power: np.ndarray) -> None:
    """Warns of held-out networks that an earlier part has too.

    `power` is [episode, step, UE, station, channel].
    Networks are compared by their sorted gains, so a copy with its UEs or stations in another order counts.
    """
    n_networks = len(power)
    if n_networks < 2:
        return
    from scipy.spatial import KDTree  # It is slow to import, and only data sets need it.

    levels_db = power.mean(axis=(1, 4)).reshape(n_networks, -1)
    levels_db.sort(axis=1)
    np.log10(np.maximum(levels_db, 1e-30, out=levels_db), out=levels_db)
    levels_db *= 10
    # A few numbers for each network find its nearest, which is then compared in full.
    sections = np.array_split(levels_db, min(_N_RANKS, levels_db.shape[1]), axis=1)
    summaries = np.stack([section.mean(axis=1) for section in sections], axis=1)
    for split, earlier in (("benchmark", "training or validation"), ("validation", "training")):
        part = networks_of_split(split, n_networks)
        if part.start == 0:
            continue
        distinct, originals = np.unique(summaries[: part.start], axis=0, return_index=True)
        _, nearest = KDTree(distinct).query(summaries[part], p=np.inf, distance_upper_bound=_TOLERANCE_DB)
        repeats = {
            network: originals[found]
            for network, found in zip(part, nearest, strict=True)
            if found < len(distinct)
            and np.abs(levels_db[network] - levels_db[originals[found]]).max() < _TOLERANCE_DB
        }
        if repeats:
            network = min(repeats)
            source.warn(
                f"{len(repeats):,} of its {len(part):,} {split} networks repeat a {earlier} network, as "
                f"number {network:,} does number {repeats[network]:,} (counting from 0), so they are not "
                "unseen. Save each network once."
            )
            return
