"""Works out the wrappers of a model without its env, from the spaces and observations that it kept.

An observation is called bare if it is the env's own, as no wrapper has changed it.
"""

from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from hetnet_env import Codec, InputError
from hetnet_env.internal import warn

from ..binding import flag_error
from .library_internals import last_observations, last_unnormalized_observations
from .loading import folder_statistics_files, load_statistics, own_statistics_files
from .replay import RAW_POLICY_HINT, FrameStackReplay, NormalizeReplay, Replay

_ENV_HINT = f"Pass Algorithm.load(path, env=the_wrapped_env), or {RAW_POLICY_HINT}."
_MAX_ROUND_TRIP_ERROR = 1e-3  # The right statistics bring a flag back at least this near to 0 or 1.


def missing_wrapper_error(what: str) -> InputError:
    """Return the error for a wrapper of "observations" or "actions" that cannot be inferred."""
    return InputError(
        f"this model was trained under a wrapper that changes {what}, and does not hold that wrapper. "
        + _ENV_HINT
    )


def is_bare(observations: Any, codec: Codec) -> bool:
    """Return whether these can be the env's own observations, or stacks of them."""
    if not isinstance(observations, np.ndarray) or observations.size % codec.n_features:
        return False
    features = observations.reshape(-1, codec.n_features)
    space = codec.observation_space()
    is_within_bounds = (space.low <= features) & (features <= space.high)
    # An extension may have other bounds now than in training, such as those of a larger battery.
    n_stock_features = codec.read(np.zeros(codec.n_agents * codec.n_features)).layout.n_stock_features
    return (
        bool(is_within_bounds[:, :n_stock_features].all()) and not flag_error(features, codec.n_links).any()
    )


def was_normalized(model: Any, codec: Codec) -> bool:
    """Return whether the model was trained under `VecNormalize`.

    Off-policy models keep unnormalised observations even without it, so the values must decide.
    """
    last_seen = last_observations(model)
    if last_seen is None:
        return False
    return is_bare(last_unnormalized_observations(model), codec) and not is_bare(last_seen, codec)


def infer_replays(
    space: Any, last_seen: Any, is_normalized: bool, codec: Codec, agents_per_row: int, zip_path: Path | None
) -> list[Replay]:
    """Return the frame stack and the normalisation that a model was trained under, from the env outwards.

    Args:
        space: The space of the observations that the inferred wrappers must produce.
        last_seen: The last such observations of training, or None.
        is_normalized: Whether they are known to have passed through `VecNormalize`.
        codec: The codec of the env that the model is to play.
        agents_per_row: How many UEs one observation covers.
        zip_path: The model's file, beside which its statistics may lie.

    Raises:
        InputError: If there was any other wrapper, or the statistics are missing.
    """
    if not isinstance(space, Box):
        raise missing_wrapper_error("observations")
    bare_space = codec.observation_space(agents_per_row)
    n_frames, n_left_over = divmod(space.low.size, bare_space.low.size)
    if n_left_over:
        raise InputError(
            f"this model reads {space.low.size} features, and {codec.feedback_mode!r} feedback gives it "
            f"{bare_space.low.size}. Set the feedback and the traffic that it was trained on. "
            f"If a wrapper added features: {_ENV_HINT}"
        )
    if last_seen is not None and not is_normalized and not is_bare(last_seen, codec):
        raise missing_wrapper_error("observations")

    replays: list[Replay] = []
    if space.shape == bare_space.shape:
        _check_bounds(space, bare_space, last_seen)
    else:
        pads_with_zeros = n_frames > 1 and _pads_with_zeros(space, bare_space, last_seen)
        replays.append(FrameStackReplay(space.shape, n_frames, pads_with_zeros))

    if is_normalized or (last_seen is None and zip_path and own_statistics_files(zip_path)):
        normalizer = _find_statistics(zip_path, last_seen, codec, [bare_space.shape, space.shape])
        if normalizer.norm_obs:
            is_before_stacking = normalizer.observation_space.shape == bare_space.shape
            replays.insert(0 if is_before_stacking else len(replays), NormalizeReplay(normalizer))
    return replays


def _check_bounds(space: Box, bare_space: Box, last_seen: Any) -> None:
    """Look for a rescaling to [0, 1], which leaves the flags as they are and shows only in the bounds."""
    has_same_bounds = np.array_equal(space.low, bare_space.low) and np.array_equal(
        space.high, bare_space.high
    )
    if has_same_bounds or hasattr(space, "hetnet_modes"):  # Only an env's own space records its modes.
        return
    if last_seen is None:
        warn(
            "this model's observation space has other bounds than the env's, and it is given the env's own "
            f"observations. If a wrapper changed them in training: {_ENV_HINT}"
        )
        return
    covers_bare_space = ((space.low <= bare_space.low) & (space.high >= bare_space.high)).all()
    if space.is_bounded() and not covers_bare_space:
        raise missing_wrapper_error("observations")


def _pads_with_zeros(space: Box, bare_space: Box, last_seen: Any) -> bool:
    """Return whether a frame stack began each episode with zeros, and not with the first frame."""
    n_frames = space.low.size // bare_space.low.size
    # Only VecFrameStack orders its bounds in this way, and it always pads with zeros.
    if np.array_equal(space.high, np.repeat(bare_space.high, n_frames)):
        return True
    if not np.array_equal(space.high.ravel(), np.tile(bare_space.high, n_frames)):
        raise missing_wrapper_error("observations")
    # If the model was saved early in an episode, the padding is still there.
    if last_seen is not None:
        frames = last_seen[0].reshape(n_frames, -1)
        if not frames[0].any():
            return True
        if np.array_equal(frames[0], frames[1]):
            return False
    warn(
        f"this model stacks {n_frames} frames, and does not record how the first stacks were filled. "
        "The first frame is repeated, as FrameStackObservation and frame_stack_v2 do by default. For zeros, "
        "pass Algorithm.load(path, env=the_wrapped_env)."
    )
    return False


def _find_statistics(zip_path: Path | None, last_seen: Any, codec: Codec, shapes: list[Any]) -> Any:
    """Return the saved `VecNormalize` beside the zip that best explains the model's last observations."""
    if zip_path is None:
        raise _missing_statistics_error("vecnormalize.pkl")
    own_name = f"{zip_path.stem}_vecnormalize.pkl"
    own_files = own_statistics_files(zip_path)
    normalizers = {file: load_statistics(file) for file in own_files or folder_statistics_files(zip_path)}
    errors = {
        file: _round_trip_error(normalizer, last_seen, codec)
        for file, normalizer in normalizers.items()
        if normalizer.observation_space.shape in shapes and (normalizer.norm_obs or last_seen is None)
    }
    if not errors:
        raise _missing_statistics_error(str(zip_path.with_name(own_name)))
    best_file = min(errors, key=lambda file: errors[file])
    if not own_files and errors[best_file] > _MAX_ROUND_TRIP_ERROR:
        warn(
            f"{zip_path} is scored with the statistics in {best_file}, which were saved at another time or "
            f"by another run. Save its own as {own_name}, or give these that name if they are right."
        )
    return normalizers[best_file]


def _missing_statistics_error(file_name: str) -> InputError:
    return InputError(
        "this model was trained under VecNormalize, and its statistics are missing. Save them beside the "
        f"model's zip with env.save({file_name!r}) and give the zip's path, or pass "
        "Algorithm.load(path, env=VecNormalize.load(statistics, env))."
    )


def _round_trip_error(normalizer: Any, last_seen: Any, codec: Codec) -> float:
    """Return how far these statistics are from turning the model's last observations back into bare ones."""
    if last_seen is None:
        return 0.0
    newest_frame = last_seen.reshape(len(last_seen), -1, *normalizer.observation_space.shape)[:, -1]
    unclipped = np.where(np.abs(newest_frame) < normalizer.clip_obs, newest_frame, np.nan)
    features = normalizer.unnormalize_obs(unclipped).reshape(-1, codec.n_features)
    return float(np.nanmax(flag_error(features, codec.n_links)))
