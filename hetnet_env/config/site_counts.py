"""Matches the stations of a file with the settings `n_macros`, `n_relays` and `n_picos`.

Throughout, `given` holds those of the three counts that the user gave, by kind.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..datasets.sites import Sites

COUNT_SETTINGS = {"macro": "n_macros", "relay": "n_relays", "pico": "n_picos"}


def kinds_of_sites(sites: Sites, given: Mapping[str, int]) -> list[str]:
    """Returns each station's kind. Where the file gives none, the first sites are macrocells, then relays."""
    if any(sites.kinds):
        return [kind or "pico" for kind in sites.kinds]
    numbers = np.arange(len(sites.site)) if counts_are_of_rows(sites, given) else sites.site
    return _kinds_in_order(numbers, given)


def count_kinds(sites: Sites, given: Mapping[str, int]) -> Counter[str]:
    """Returns the value that each of the three settings has for this file, by kind."""
    kinds = kinds_of_sites(sites, given)
    return Counter(kinds) if counts_are_of_rows(sites, given) else _count_sites(kinds, sites.site)


def _kinds_in_order(numbers: np.ndarray, counts: Mapping[str, int]) -> list[str]:
    n_macros = counts.get("macro", 0)
    n_relays = counts.get("relay", 0)
    return np.select([numbers < n_macros, numbers < n_macros + n_relays], ["macro", "relay"], "pico").tolist()


def _count_sites(kinds: list[str], site: np.ndarray) -> Counter[str]:
    return Counter(kind for kind, _ in set(zip(kinds, site.tolist(), strict=True)))


def counts_are_of_rows(sites: Sites, given: Mapping[str, int]) -> bool:
    """Tells whether the given counts fit the file only as counts of its rows, not of its sites.

    Earlier releases counted each sector, and their programs and stored runs must still load.
    """
    rows = np.arange(len(sites.site))
    kinds_by_site = [kind or "pico" for kind in sites.kinds]
    kinds_by_row = kinds_by_site
    if not any(sites.kinds):
        kinds_by_site = _kinds_in_order(sites.site, given)
        kinds_by_row = _kinds_in_order(rows, given)
        splits_a_site = _count_sites(kinds_by_row, sites.site).total() > sites.site.max() + 1
        if splits_a_site and "pico" not in given:
            return False
    n_sites = _count_sites(kinds_by_site, sites.site)
    n_rows = Counter(kinds_by_row)
    fits_sites = all(n_sites[kind] == count for kind, count in given.items())
    fits_rows = all(n_rows[kind] == count for kind, count in given.items())
    return fits_rows and not fits_sites
