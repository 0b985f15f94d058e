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
    """The length of an episode, after which it is truncated. Unit: steps."""

    feedback: str
    """What a UE is told of its stations. Choices: two_bit, full, path_loss, one_bit, none."""

    action: str
    """How a UE sets its powers. Choices: split, db, steps, discrete, db_change."""

    chosen_defaults: Sequence[str] | None
    """Marks settings as a record that lists them all, as `to_dict()` and exports do. A default in it then
    counts as nobody's choice, unless it is named here. Only `action` needs that, for the Turns envs.
    """

    max_change_db: Number
    """The most by which a `db_change` action raises or lowers a link's level in one step. Unit: dB."""

    reward: str | Callable[..., Any]
    """What each UE is rewarded for. With queues the default is `backlog`. Choices: difference, team, own,
    backlog.
    """

    objective: str
    """The first term of the utility and the rewards. With queues it is `delay`. Choices: sum_rate,
    proportional_fair, delay.
    """

    power_weight: Number
    """What spending the whole power budget costs in utility."""

    tau_mbps: Number | Numbers
    """The overload that a station reports as tolerable (the paper's tau). Unit: Mbps."""

    backoff_factor: Number
    """BDT's factor for the power of an overloaded link (the paper's Z). The network ignores it."""

    extensions: Sequence[Any]
    """Your own changes to the model, each an instance of a subclass of `Extension`."""

    n_links: Integer
    """The number of links of each agent. An explicit network's tables give it."""

    small_cell_bias_db: Number
    """What is added to small cells' gains when a UE with one link picks its station. Unit: dB."""

    share_channels: bool
    """Lets links into one station share a channel, in tables and after handovers."""

    cancellation: str
    """The interference that a station subtracts. Choices: none, relayed, cooperative."""

    cancellation_db: Number
    """How far `cancellation` lowers a subtracted signal. Unit: dB."""

    rate_efficiency: Number
    """The share of Shannon's rate that a link carries."""

    sinr_gap_db: Number
    """How far real coding falls short of Shannon's: the rate law divides the SINR by it. Unit: dB."""

    min_sinr_db: Number | None
    """The SINR under which a link carries nothing. Unit: dB."""

    max_sinr_db: Number | None
    """The SINR over which a link carries no more. Unit: dB."""

    max_power_w: Number
    """A UE's power budget over all its links. Unit: W."""

    backhaul_scale: Number | Numbers
    """Multiplies every backhaul capacity. A range that starts above 0 is drawn log-uniformly."""

    noise_dbw_per_hz: Number | Numbers
    """The noise's power density at a station. Unit: dBW/Hz."""

    path_loss: str | Callable[..., Any]
    """The path loss model. `3gpp` is that of TR 36.814. Choices: power_law, 3gpp, tr38901."""

    path_loss_exponent: Number | Numbers
    """The exponent of the `power_law` path loss."""

    macro_shadowing_db: Number | None
    """The standard deviation of shadowing towards macrocells. Unset: the path loss model's own, or 0.
    Unit: dB.
    """

    small_cell_shadowing_db: Number | None
    """The standard deviation of shadowing towards picocells and relays. Unset: the model's own, or 0.
    Unit: dB.
    """

    fading: str
    """The fast fading model. With a `gains_file` the default is `none`. Choices: rayleigh, jakes, none."""

    area_m: Numbers
    """The width and height of the area round the macrocells, in which cells are placed and UEs move. Unit:
    m.
    """

    macro_carrier_ghz: Number
    """The macrocells' carrier frequency, for `tr38901` path loss and `jakes` fading. Unit: GHz."""

    small_cell_carrier_ghz: Number
    """The picocells' and relays' carrier frequency, for `tr38901` path loss and `jakes` fading. Unit: GHz."""

    macro_height_m: Number
    """A macrocell's height, for `tr38901` path loss and sector antennas. Unit: m."""

    small_cell_height_m: Number
    """A picocell's or relay's height, for `tr38901` path loss and sector antennas. Unit: m."""

    ue_height_m: Number
    """A UE's height outdoors or on the ground floor, for `tr38901` path loss and sector antennas. Unit: m."""

    macro_antenna_dbi: Number
    """The peak gain of a macrocell's antenna. Unit: dBi."""

    small_cell_antenna_dbi: Number
    """The peak gain of a picocell's or relay's antenna. Unit: dBi."""

    beamwidth_deg: Number
    """A sector antenna's 3 dB width, in azimuth and elevation. Unit: degrees."""

    front_to_back_db: Number
    """The most that a sector antenna's gain falls under its peak. Unit: dB."""

    indoor_share: Number
    """The chance that a UE is indoors."""

    wall_loss_db: Number
    """An indoor UE's loss through the outer wall. Unit: dB."""

    indoor_loss_db_per_m: Number
    """An indoor UE's further loss for each metre from the outer wall. Unit: dB/m."""

    indoor_depth_m: Number
    """An indoor UE's distance from the outer wall is uniform from 0 to this. Unit: m."""

    building_floors: Numbers
    """The fewest and the most floors of an indoor UE's building. The UE is on any of its floors."""

    floor_height_m: Number
    """The height of one floor of a building. Unit: m."""

    tr38901_per_link_draws: bool
    """Draws the depth indoors and UMa's environment height for each site and UE, as TR 38.901 does."""

    n_sites: Integer
    """The number of sites in the `hexagonal` placement and in the cluster that wraps round: 1, 7 or 19."""

    site_distance_m: Number
    """The distance between neighbouring sites of the hexagonal cluster. Unit: m."""

    wrap_around: bool
    """Repeats the hexagonal cluster without end, so that no cell lies at an edge."""

    n_ues: Integer
    """The number of UEs that choose their powers, which are the agents."""

    n_fixed_ues: Integer
    """The number of further UEs, which have one link and a fixed target SINR."""

    target_sinr_db: Number
    """The SINR that each of the `n_fixed_ues` aims at. Unit: dB."""

    n_macros: Integer
    """The number of macrocell sites. The `hexagonal` placement has `n_sites` instead."""

    sector_azimuths_deg: Numbers
    """Splits each site into macrocells that face these ways, anticlockwise from the x axis. Unit: degrees."""

    n_relays: Integer
    """The number of relays, which forward through the nearest macrocell."""

    n_picos: Integer
    """The number of picocells, which have a backhaul of their own."""

    relay_backhaul_mbps: Number
    """The backhaul capacity of each relay. Unit: Mbps."""

    pico_backhaul_mbps: Number
    """The backhaul capacity of each picocell. Unit: Mbps."""

    macro_backhaul_mbps: Number
    """The backhaul capacity of each macrocell. Unit: Mbps."""

    cell_radius_m: Number | Numbers
    """The radius of the disc of UEs round each small cell. Unit: m."""

    hotspot_share: Number
    """The share of the UEs that are in the discs round small cells. The rest are anywhere."""

    min_separation_m: Number
    """The least distance between small cells. Unit: m."""

    placement: str | Callable[..., Any]
    """How stations and UEs are placed. Choices: grid, hexagonal."""

    small_cell_clearance_m: Number
    """The least distance from a `hexagonal` site to a small cell. Unit: m."""

    ue_clearance_m: Number
    """The least distance from a `hexagonal` site to a UE that is in no small cell's disc. Unit: m."""

    channel_plan: str
    """How links are given their channels. Choices: shared, split, orthogonal, carriers."""

    bandwidths_mhz: Numbers
    """The widths of channels. Each channel takes one of these with equal probability. Unit: MHz."""

    macro_bandwidth_mhz: Number
    """The width of the macrocells' carrier, under the `carriers` plan. Unit: MHz."""

    macro_channels: Integer
    """The number of equal channels that the macrocells' carrier is cut into."""

    small_cell_bandwidth_mhz: Number
    """The width of the small cells' carrier, under the `carriers` plan. Unit: MHz."""

    small_cell_channels: Integer
    """The number of equal channels that the small cells' carrier is cut into."""

    channel: Tables
    """The `[[channel]]` tables."""

    station: Tables
    """The `[[station]]` tables."""

    ue: Tables
    """The `[[ue]]` tables."""

    fade: Tables
    """The `[[fade]]` tables, each fixing one path's fading gain."""

    replay_key: str | None
    """Fixes every random draw, whatever the seed. An export writes it."""

    sites_file: str | PathLike[str] | None
    """A CSV file of stations."""

    sites_columns: Words | None
    """The columns of `sites_file`, where its header does not tell: `lat=2, lon=3`."""

    sites_unit: str | None
    """The unit of the positions in `sites_file`. Choices: m, km, ft, degrees."""

    sites_height_unit: str | None
    """The unit of the heights in `sites_file`, where it names none. Unset: `m`. Choices: m, ft."""

    sites_sample: Integer | None
    """Keeps this many sites of `sites_file` at random, each with all its sectors."""

    sites_sample_seed: Integer | None
    """Chooses which sites `sites_sample` keeps. Unset: 0."""

    sites_sample_by: str | None
    """Whether `sites_sample` draws whole sites, or single rows that may be sectors. Unset: `site`.
    Choices: site, row.
    """

    ues_file: str | PathLike[str] | None
    """A file of UEs' positions or traces: CSV, SUMO floating-car XML or ns-2."""

    ues_columns: Words | None
    """The columns of `ues_file`, where its header does not tell: `x=2, y=3`."""

    ues_unit: str | None
    """The unit of the positions in `ues_file`. Choices: m, km, ft, degrees."""

    trace_start_s: Number | Numbers | str | None
    """When an episode starts, after the first time of a movement trace, a series of gains, or traffic that
    names UEs. It may be a range. Unit: s.
    """

    trace_gap_s: Number | None
    """A UE is absent between CSV rows that are further apart than this. Unset: 900. Unit: s."""

    origin_deg: Numbers | str | None
    """The [latitude, longitude] that lies at 0, 0 m. Unset: the first site, or else the first UE. Unit:
    degrees.
    """

    crop_radius_m: Number | None
    """Keeps the files' sites and UEs within this distance of `crop_centre_m`. Unit: m."""

    crop_centre_m: Numbers | None
    """The centre of the area that `crop_radius_m` keeps. Unset: `origin_deg`, or the first site or UE.
    Unit: m.
    """

    gains_file: str | PathLike[str] | None
    """A file of gains that replace path loss: `.npz`, `.npy`, `.mat`, HDF5 or CSV."""

    gains_unit: str | None
    """What the values in `gains_file` are. Choices: power, amplitude, gain_db, loss_db."""

    gains_axes: Words | None
    """The array's axes in order, from `ue`, `station`, `channel`, `antenna`, `step` and `episode`."""

    gains_variable: str | None
    """The name of the array, in a `gains_file` that has several."""

    gains_columns: Words | None
    """The columns of a `gains_file` with a row for each path: `ue=tx, station=rx, gain=pathloss_db`. The
    word `matrix` says that the table is a matrix of gains instead.
    """

    traffic_file: str | PathLike[str] | None
    """A table of the UEs' traffic: a packet capture, a video's frames, or arrivals by UE."""

    traffic_columns: Words | None
    """The columns of `traffic_file`, where its header does not tell: `time=1, size=2`."""

    traffic_time_unit: str | None
    """The unit of the times or gaps in `traffic_file`, where it names none. A `date` is a number such as
    20240131080055. Choices: s, ms, us, ns, date.
    """

    traffic_size_unit: str | None
    """The unit of the sizes in `traffic_file`, where it names none. A kilo is 1000. Choices: bytes, bits,
    kbytes, kbit, mbytes, mbit.
    """

    sites_sha256: str | None
    """The SHA-256 of `sites_file`, recorded on reading. A file that has changed gets a warning."""

    ues_sha256: str | None
    """The SHA-256 of `ues_file`, recorded on reading. A file that has changed gets a warning."""

    gains_sha256: str | None
    """The SHA-256 of `gains_file`, recorded on reading. A file that has changed gets a warning."""

    traffic_sha256: str | None
    """The SHA-256 of `traffic_file`, recorded on reading. A file that has changed gets a warning."""

    step_ms: Number
    """The time that one step lasts. Unit: ms."""

    doppler_hz: Number | None
    """The greatest Doppler shift. Above 0, fading varies. Under `jakes` the default follows the speed.
    Unit: Hz.
    """

    speed_m_per_s: Number
    """The speed at which UEs move between random waypoints. Unit: m/s."""

    shadowing_decorrelation_m: Number | str | None
    """The distance over which a moving UE's shadowing decorrelates. `tr38901` takes that model's own.
    Unit: m.
    """

    handover_hysteresis_db: Number
    """How much stronger another station must be to take a link over. Unit: dB."""

    activity: Number
    """The share of steps in which a UE has traffic."""

    mean_burst_steps: Number
    """The mean length of a UE's burst of traffic, when `activity` is under 1. Unit: steps."""

    background_load: Number
    """The mean share of each backhaul that other traffic uses."""

    mean_background_steps: Number
    """The mean time for which a backhaul's background load stays the same. Unit: steps."""

    outage_share: Number
    """The share of steps in which a backhaul is down."""

    mean_outage_steps: Number
    """The mean length of a backhaul's outage. Unit: steps."""

    feedback_delay_steps: Integer
    """The age of the stations' reports when they reach a UE. Unit: steps."""

    backhaul_delay_steps: Integer
    """The age of the reports about backhaul, on top of `feedback_delay_steps`. Unit: steps."""

    bit_error_rate: Number
    """The chance that each bit of feedback arrives flipped."""

    scheduler: str
    """How a station divides a channel among its links. Without one, those links interfere. Choices: none,
    equal_share.
    """

    traffic: str
    """The data that each UE has to send. Any but `full_buffer` waits in queues. Choices: full_buffer,
    files, frames.
    """

    offered_mbps: Number
    """The mean rate at which files or frames arrive at each UE. Unit: Mbps."""

    file_kbytes: Number
    """The size of each file, in units of 1,000 bytes. Unit: kB."""

    frame_hz: Number
    """The number of frames in a second. Unit: Hz."""

    buffer_ms: Number
    """The most data that a station holds, as the time that its backhaul's nominal capacity needs for it.
    Unit: ms.
    """

    delay_scale_ms: Number
    """The waiting time that costs 1 in utility. Unit: ms."""

    deadline_ms: Number
    """The delay, to the end of the backhaul, within which a file or a frame counts as on time. Unit: ms."""

    max_power_dbm: Number | None
    """`max_power_w` in dBm."""

    noise_dbm_per_hz: Number | Numbers | None
    """`noise_dbw_per_hz` in dBm/Hz."""
