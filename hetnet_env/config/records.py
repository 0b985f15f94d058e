"""Tells a record of a scenario, which lists every setting, from the settings that a user chose.

A record says what it is, with the setting `chosen_defaults`. The rest of this file brings up to date what
was stored before that setting existed. Whoever opens a stored run or result adds the setting to it.
"""

from collections.abc import Mapping
from typing import Any


def is_record(settings: Mapping[str, Any]) -> bool:
    """Tells whether these settings say that they come from `to_dict()` or an export."""
    return settings.get("chosen_defaults") is not None


def mark_old_export(contents: dict[str, Any]) -> dict[str, Any]:
    """Returns a scenario file's contents, marked as a record if it is an export without that mark.

    Such an export has a version and tables, and lists the length of outages even where there are none.
    """
    if contents.keys() >= {"format_version", "station", "area_m", "mean_outage_steps"}:
        return {"chosen_defaults": [], **contents}
    return contents


def with_recorded_site_sample(settings: dict[str, Any]) -> dict[str, Any]:
    """Lets a scenario that was stored before `sites_sample_by` existed open with the network that it had.

    That release sampled a file's rows, and recorded the file's checksum and the stations that were left.
    Later ones record `sites_sample_by` beside those.
    """
    if settings.get("sites_sample") and settings.get("sites_sha256") and "n_picos" in settings:
        return {"sites_sample_by": "row", **settings}
    return settings
