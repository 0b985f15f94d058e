"""The settings as typed keywords. Do not edit: `python -m hetnet_env.config.generate` writes this file."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias, TypedDict

import numpy as np
from pydantic import BaseModel

Integer: TypeAlias = int | np.integer
Number: TypeAlias = float | np.floating | np.integer
Numbers: TypeAlias = Sequence[Number] | np.ndarray
Words: TypeAlias = str | Sequence[str] | Mapping[str, str | int]
Tables: TypeAlias = Sequence[Mapping[str, Any] | BaseModel]


class Settings(TypedDict, total=False):
    """Every setting of a scenario, for `**settings: Unpack[Settings]`.

    An editor completes these keywords, and a type checker reports a misspelt one.
    """

    episode_steps: Integer
    """Steps until an episode is truncated."""

    feedback: str
    """What a UE observes: `two_bit`, `full` or `path_loss`."""

    action: str
    """How a UE sets its powers: `split`, `db`, `steps` or `discrete`."""

    reward: str | Callable[..., Any]
    """Each UE's reward: `difference`, `team`, `own` or a function."""

    objective: str
    """The rate term of utility and rewards: `sum_rate` or `proportional_fair`."""

    power_weight: Number
    """What spending the whole budget costs in utility."""

    tau_mbps: Number | Numbers
    """The overload that a station reports as tolerable (the paper's tau)."""

    backoff_factor: Number
    """BDT's factor for an overloaded link (the paper's Z). The world ignores it."""

    n_links: Integer
    """Links of each agent. A written-out network's tables give it."""

    small_cell_bias_db: Number
    """Added to small cells' gains when a lone link picks its station."""

    share_channels: bool
    """Lets links into one station share a channel, in tables and handovers."""

    cancellation: str
    """The interference that a station subtracts: `none`, `relayed` or `cooperative`."""

    cancellation_db: Number
    """How far a subtracted signal falls."""

    rate_efficiency: Number
    """The share of Shannon's rate that a link carries."""

    min_sinr_db: Number | None
    """Under this SINR a link carries nothing."""

    max_sinr_db: Number | None
    """Over this SINR a link carries no more."""

    max_power_w: Number
    """A UE's power budget over all its links."""

    backhaul_scale: Number | Numbers
    """Multiplies every backhaul capacity."""

    noise_dbw_per_hz: Number | Numbers
    """Noise density."""

    path_loss: str | Callable[..., Any]
    """`power_law`, `3gpp` (TR 36.814), `tr38901` or a function."""

    path_loss_exponent: Number | Numbers
    """Of `power_law`."""

    macro_shadowing_db: Number | None
    """Deviation of shadowing towards macrocells. Unset: the path loss's own, or 0."""

    small_cell_shadowing_db: Number | None
    """The same towards picocells and relays."""

    fading: str
    """`rayleigh`, `jakes` or `none`. With a `gains_file` the default is `none`."""

    area_m: Numbers
    """Width and height round the macrocells, for cells and movement."""

    macro_carrier_ghz: Number
    """Macrocells' carrier, for `tr38901` and `jakes`."""

    small_cell_carrier_ghz: Number
    """The same for picocells and relays."""

    macro_height_m: Number
    """Of a macrocell, for `tr38901` and sector antennas."""

    small_cell_height_m: Number
    """The same for picocells and relays."""

    ue_height_m: Number
    """The same for a UE outdoors or on the ground floor."""

    macro_antenna_dbi: Number
    """Peak gain of a macrocell's antenna."""

    small_cell_antenna_dbi: Number
    """The same for picocells and relays."""

    beamwidth_deg: Number
    """A sector antenna's 3 dB width, in azimuth and elevation."""

    front_to_back_db: Number
    """The most that a sector antenna falls under its peak."""

    indoor_share: Number
    """Chance that a UE is indoors."""

    wall_loss_db: Number
    """An indoor UE's loss through the outer wall."""

    indoor_loss_db_per_m: Number
    """Its further loss for each metre indoors."""

    indoor_depth_m: Number
    """Its depth indoors is uniform up to this."""

    building_floors: Numbers
    """Fewest and most floors of its building, of which it is on any."""

    floor_height_m: Number
    """Height of a floor."""

    tr38901_per_link_draws: bool
    """Draws the depth indoors and UMa's environment height for each site and UE, as TR 38.901 does."""

    n_sites: Integer
    """Sites of the `hexagonal` placement, and of the cluster that wraps: 1, 7 or 19."""

    site_distance_m: Number
    """Between neighbouring sites."""

    wrap_around: bool
    """Repeats that cluster without end, so that no cell lies at an edge."""

    n_ues: Integer
    """UEs that choose their powers: the agents."""

    n_fixed_ues: Integer
    """Further UEs with one link and a fixed target SINR."""

    target_sinr_db: Number
    """Their target."""

    n_macros: Integer
    """Macrocell sites. `hexagonal` has `n_sites` instead."""

    sector_azimuths_deg: Numbers
    """Splits each site into macrocells that face these ways, anticlockwise from x."""

    n_relays: Integer
    """Relays, which forward through the nearest macrocell."""

    n_picos: Integer
    """Picocells, with backhaul of their own."""

    relay_backhaul_mbps: Number
    """Capacity of each relay."""

    pico_backhaul_mbps: Number
    """Capacity of each picocell."""

    macro_backhaul_mbps: Number
    """Capacity of each macrocell."""

    cell_radius_m: Number | Numbers
    """Radius of the disc of UEs round each small cell."""

    hotspot_share: Number
    """Share of the UEs in those discs. The rest are anywhere."""

    min_separation_m: Number
    """Least distance between small cells."""

    placement: str | Callable[..., Any]
    """`grid`, `hexagonal` or a function."""

    small_cell_clearance_m: Number
    """Least distance from a `hexagonal` site to a small cell."""

    ue_clearance_m: Number
    """The same to a UE that is in no disc."""

    channel_plan: str
    """`shared`, `split`, `orthogonal` or `carriers`."""

    bandwidths_mhz: Numbers
    """Each channel takes one of these with equal probability."""

    macro_bandwidth_mhz: Number
    """Under `carriers`, the width of the macrocells' carrier."""

    macro_channels: Integer
    """The equal channels that it is cut into."""

    small_cell_bandwidth_mhz: Number
    """The width of the small cells' carrier."""

    small_cell_channels: Integer
    """The equal channels that it is cut into."""

    channel: Tables
    """The `[[channel]]` tables."""

    station: Tables
    """The `[[station]]` tables."""

    ue: Tables
    """The `[[ue]]` tables."""

    fade: Tables
    """The `[[fade]]` tables, each fixing one path's fading gain."""

    replay_key: str | None
    """Written by export: fixes every random draw, whatever the seed."""

    sites_file: str | PathLike[str] | None
    """A CSV file of stations."""

    sites_columns: Words | None
    """Its columns, where the header does not tell: `lat=2, lon=3`."""

    sites_unit: str | None
    """Of its positions: `m`, `km`, `ft` or `degrees`."""

    sites_height_unit: str | None
    """Of its heights, where the file names none: `m` or `ft`. Unset: `m`."""

    sites_sample: Integer | None
    """Keeps this many of its sites at random, each with all its sectors."""

    sites_sample_seed: Integer | None
    """Chooses another such sample."""

    ues_file: str | PathLike[str] | None
    """UEs' positions or traces: CSV, SUMO floating-car XML or ns-2."""

    ues_columns: Words | None
    """As `sites_columns`."""

    ues_unit: str | None
    """As `sites_unit`."""

    trace_start_s: Number | Numbers | str | None
    """When an episode starts, after a trace's or a series' first time: seconds, a range or `random`."""

    trace_gap_s: Number | None
    """A UE is absent between two rows of a CSV trace that are further apart. Unset: 900."""

    origin_deg: Numbers | str | None
    """The [latitude, longitude] that lies at 0, 0 m. Unset: the first site, or else the first UE."""

    crop_radius_m: Number | None
    """Keeps the sites and UEs within this circle."""

    crop_centre_m: Numbers | None
    """Its centre. Unset: `origin_deg`, or else the first site or UE."""

    gains_file: str | PathLike[str] | None
    """Gains that replace path loss: `.npz`, `.npy`, `.mat`, HDF5 or CSV."""

    gains_unit: str | None
    """`power`, `amplitude`, `gain_db` or `loss_db`."""

    gains_axes: Words | None
    """The array's axes in order, from `ue`, `station`, `channel`, `antenna`, `step` and `episode`."""

    gains_variable: str | None
    """The array's name, in a file that has several."""

    gains_columns: Words | None
    """The columns of a table with a row for each path: `ue=tx, station=rx, gain=pathloss_db`."""

    sites_sha256: str | None
    """Recorded on reading. A file that no longer has it warns."""

    ues_sha256: str | None
    """The same for `ues_file`."""

    gains_sha256: str | None
    """The same for `gains_file`."""

    step_ms: Number
    """Length of a step, for fading and movement."""

    doppler_hz: Number | None
    """Greatest Doppler shift. Above 0, fading varies. Under `jakes` the default follows the speed."""

    speed_m_per_s: Number
    """Above 0, UEs move between random waypoints."""

    shadowing_decorrelation_m: Number | str | None
    """Distance over which a moving UE's shadowing decorrelates, or `tr38901` for that law's own."""

    handover_hysteresis_db: Number
    """How much stronger another station must be to take a link over."""

    activity: Number
    """Share of steps in which a UE has traffic."""

    mean_burst_steps: Number
    """Mean length of a burst of traffic."""

    background_load: Number
    """Mean share of each backhaul used by other traffic."""

    mean_background_steps: Number
    """Mean time for which that share holds."""

    outage_share: Number
    """Share of steps in which a backhaul is down."""

    mean_outage_steps: Number
    """Mean length of an outage."""

    feedback_delay_steps: Integer
    """Age of the stations' reports on arrival."""

    backhaul_delay_steps: Integer
    """Further age of the reports about backhaul."""

    bit_error_rate: Number
    """Chance that each of the 2 bits arrives flipped."""

    max_power_dbm: Number | None
    """`max_power_w` in another unit."""

    noise_dbm_per_hz: Number | Numbers | None
    """`noise_dbw_per_hz` in another unit."""
