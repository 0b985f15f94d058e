"""Writes a network out in full, as a scenario file that replays it."""

import os
from contextlib import ExitStack
from hashlib import sha256
from itertools import zip_longest
from pathlib import Path
from typing import Any

import tomli_w

from ..config import Scenario
from ..config.scenario import FORMAT_VERSION, RANDOM_NETWORK_SETTINGS, RANGED_SETTINGS
from ..config.settings.files import FileSettings
from ..errors import InputError
from ..limits import MAX_FILE_BYTES
from ..network.dynamics.handover import channel_tiers, may_share
from ..network.topology import RELAY, station_entries, ue_order
from ..simulator import Simulator, simulator_of
from ..storage import user_path, write_file
from .excerpts import Excerpt, gains_excerpt, trace_excerpt, traffic_excerpt

_MAX_FADES_WRITTEN = 20_000

_Table = dict[str, Any]  # a table of the TOML file


def export_network(env: Any, path: str | os.PathLike[str], network: int = 0) -> Path:
    """Write the network of `env`'s current episode, as it began, to a new scenario file.

    Under the same actions, the file gives that episode again, whatever the seed. What the episode takes
    from a trace, gains or traffic goes into new files beside it, such as `net.ues.csv` and
    `net.gains.npz` for `net.toml`.

    Args:
        env: Any of this package's environments, wrapped or not. It is not changed.
        path: The TOML file to write, which must not exist yet.
        network: Which network of a batch to write, counted from 0.

    Returns:
        The path of the TOML file, which can be passed wherever a scenario is taken.

    Raises:
        InputError: If `network` is not in the batch, the file would be too large to load, or a file
            exists already or cannot be written. No new file is then left behind.
        gymnasium.error.ResetNeeded: If `env` has not been reset.

    Example:
        >>> import gymnasium as gym
        >>> from hetnet_env import export_network
        >>> env = gym.make("DualConnHetNet-v0")
        >>> _ = env.reset(seed=7)
        >>> path = export_network(env, "net.toml")
        >>> replay = gym.make("DualConnHetNet-v0", scenario=path)
    """
    # This copy holds only the chosen network, at step 0. The functions below all read it.
    simulator, _ = simulator_of(env).copy_at_start(network)
    path = user_path(path)
    settings = _replay_settings(simulator)

    data_files = {}
    if _replaces_data_files(simulator.scenario):
        settings = {name: value for name, value in settings.items() if name not in FileSettings.model_fields}
        for kind, excerpt in _cut_excerpts(simulator).items():
            data_path = path.parent / f"{path.stem}.{kind}.{excerpt.extension}"
            data_files[data_path] = excerpt.data
            settings[f"{kind}_file"] = data_path.name
            settings[f"{kind}_sha256"] = sha256(excerpt.data).hexdigest()
            settings |= excerpt.settings

    settings = {name: value for name, value in settings.items() if value != [] or name == "chosen_defaults"}
    toml = tomli_w.dumps(settings).encode()
    if len(toml) > MAX_FILE_BYTES:
        raise InputError(f"this network's file would be over the limit of {MAX_FILE_BYTES >> 20} MiB.")
    _write_all_or_none({path: toml, **data_files})
    return path


def _write_all_or_none(files: dict[Path, bytes]) -> None:
    """Write the new files. If one fails, remove those that were written before it."""
    with ExitStack() as undo:
        for path, data in files.items():
            try:
                write_file(path, data)
            except FileExistsError:
                raise  # It is an InputError that names its own fix.
            except OSError as error:
                message = f"{path}: cannot be written ({error.strerror}). Choose another place."
                raise InputError(message) from None
            undo.callback(path.unlink)
        undo.pop_all()


def _replaces_data_files(scenario: Scenario) -> bool:
    """Return whether the export stops referring to the user's files.

    It keeps them only if the scenario is already written out and they hold just its one network.
    """
    if scenario.dataset is None:
        return False
    return not (scenario.is_explicit and scenario.dataset.n_networks == 1)


def _cut_excerpts(simulator: Simulator) -> dict[str, Excerpt]:
    """Return the parts of the user's files that the episode uses, by the stems of their settings."""
    scenario = simulator.scenario
    excerpts = {}
    if scenario.gains_file:
        excerpts["gains"] = gains_excerpt(simulator)
    if scenario.has_trace or (scenario.ues_file and scenario.is_explicit):
        excerpts["ues"] = trace_excerpt(simulator)
    if scenario.dataset is not None and scenario.dataset.traffic is not None:
        excerpts["traffic"] = traffic_excerpt(simulator)
    return excerpts


def _replay_settings(simulator: Simulator) -> _Table:
    """Return the scenario's settings, with what was drawn for this episode written out."""
    scenario = simulator.scenario
    episode = simulator.network_state.episode
    settings = {"format_version": FORMAT_VERSION, **scenario.to_dict()}
    settings |= zip(RANGED_SETTINGS, episode.settings[0].tolist(), strict=True)
    settings = {name: value for name, value in settings.items() if name not in RANDOM_NETWORK_SETTINGS}
    if not scenario.is_explicit:
        settings["area_m"] = list(scenario.roaming_m)
        settings["share_channels"] = may_share(scenario, simulator.topology)
        settings["channel"] = _channel_tables(simulator)
        settings["station"] = _station_tables(simulator)
        settings["ue"] = _ue_tables(simulator)
    if _needs_replay_key(simulator):
        settings["replay_key"] = f"{int(episode.key[0]):016x}"
    elif scenario.fading != "none":
        settings["fade"] = _fade_tables(simulator, [channel["name"] for channel in settings["channel"]])
    return settings


def _needs_replay_key(simulator: Simulator) -> bool:
    """Return whether the episode has random draws that the file's tables cannot hold."""
    scenario = simulator.scenario
    return bool(
        not scenario.is_still
        or simulator.network_model.mean_gains.are_random
        or scenario.bit_error_rate
        or scenario.fading == "jakes"
        or simulator.network_state.paths.in_use[0] > _MAX_FADES_WRITTEN
    )


def _channel_name(channel: int) -> str:
    return f"channel_{channel}"


def _without_unset(table: _Table) -> _Table:
    return {key: value for key, value in table.items() if value is not None}


def _channel_tables(simulator: Simulator) -> list[_Table]:
    bandwidths_mhz = simulator.network_state.channels.bandwidth_mhz[0].tolist()
    tiers = channel_tiers(simulator.scenario)
    return [
        _without_unset({"name": _channel_name(channel), "bandwidth_mhz": bandwidth_mhz, "tier": tier})
        for channel, (bandwidth_mhz, tier) in enumerate(zip_longest(bandwidths_mhz, tiers))
    ]


def _station_tables(simulator: Simulator) -> list[_Table]:
    layout = simulator.network_state.layout
    tables = []
    for station, entry in enumerate(station_entries(simulator.scenario)):
        is_relay = simulator.topology.kind[station] == RELAY
        table = dict(entry)
        table["position_m"] = layout.station_m[0, :, station].tolist()
        table["donor"] = simulator.station_names[layout.donor[0, station]] if is_relay else None
        tables.append(_without_unset(table))
    return tables


def _ue_tables(simulator: Simulator) -> list[_Table]:
    topology = simulator.topology
    links = simulator.network_state.links
    ue_m = simulator.network_state.layout.ue_m[0]
    tables: list[_Table] = [
        {"name": simulator.ue_names[ue], "position_m": ue_m[:, ue].tolist(), "links": []}
        for ue in ue_order(simulator.scenario)
    ]
    for ue, station, channel in zip(topology.link_ue, links.station[0], links.channel[0], strict=True):
        link = {"station": simulator.station_names[station], "channel": _channel_name(channel)}
        tables[ue]["links"].append(link)
    for fixed_target_ue in tables[topology.n_agents :]:
        fixed_target_ue["target_sinr_db"] = simulator.scenario.target_sinr_db
    return tables


def _fade_tables(simulator: Simulator, channel_names: list[str]) -> list[_Table]:
    links = simulator.network_state.links
    paths = simulator.network_state.paths
    tables = {}
    for path in range(paths.in_use[0]):
        source_link = paths.source[0, path]
        ue = simulator.ue_names[simulator.topology.link_ue[source_link]]
        station = simulator.station_names[paths.station[0, path]]
        channel = channel_names[links.channel[0, source_link]]
        gain = float(paths.fade[0, path])
        # Links that share a station and a channel hear a UE with the same fade, which is written once.
        tables[ue, station, channel] = {"ue": ue, "station": station, "channel": channel, "gain": gain}
    return list(tables.values())
