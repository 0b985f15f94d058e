"""The conditions without effect that several topics share. Those of one topic are in its own file."""

from ..setting import NoEffect

WITHOUT_SMALL_CELLS = NoEffect(
    lambda scenario: not scenario.count_stations("pico", "relay"),
    "without small cells. Add some, or remove it.",
)
WITHOUT_MACROS = NoEffect(
    lambda scenario: not scenario.count_stations("macro"), "without macrocells. Add some, or remove it."
)
ON_HEXAGONAL_LAYOUT = NoEffect(
    lambda scenario: scenario.placement == "hexagonal",
    "on a hexagonal layout. Set n_sites and site_distance_m.",
)


def given_by_site_list(column: str, *kinds: str) -> NoEffect:
    """Makes the condition that `sites_file` has a value in this column for every station of these kinds."""
    return NoEffect(
        lambda scenario: scenario.site_list_gives(column, *kinds),
        "when sites_file gives each such station its own. Edit the file, or remove it.",
    )
