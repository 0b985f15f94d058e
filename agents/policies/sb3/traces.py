"""Works out the wrappers of a model without its env, from the spaces and observations that it kept."""

from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from hetnet_env import Codec, InputError
from hetnet_env.internal import warn

from ..binding import flag_error
from .stages import OWN_FUNCTION, Normalized, Stacked, Stage
from .zips import folder_statistics, load_statistics, own_statistics

_GIVE_THE_ENV = f"Pass Algorithm.load(path, env=the_wrapped_env), or {OWN_FUNCTION}."
_SAME_STATISTICS = 1e-3  # the most by which a flag misses 0 or 1 after a round trip through them


def wrapper_error(what: str) -> InputError:
    return InputError(
        f"this model was trained under a wrapper that changes {what}, and does not hold that wrapper. "
        + _GIVE_THE_ENV
    )


def is_bare(observations: Any, codec: Codec) -> bool:
    """Whether these can be the env's own observations, or stacks of them."""
    if not isinstance(observations, np.ndarray) or observations.size % codec.n_features:
        return False
    ues = observations.reshape(-1, codec.n_features)
    space = codec.observation_space()
    return not flag_error(ues, codec.n_links).any() and bool(((space.low <= ues) & (ues <= space.high)).all())


def was_normalized(model: Any, codec: Codec) -> bool:
    """Off-policy models keep `_last_original_obs` even without `VecNormalize`, so the values decide."""
    last, original = getattr(model, "_last_obs", None), getattr(model, "_last_original_obs", None)
    return last is not None and is_bare(original, codec) and not is_bare(last, codec)


def infer_stages(
    space: Any, last: Any, normalized: bool, codec: Codec, n_agents: int, path: Path | None
) -> list[Stage]:
    """From the bare env outwards, for a model whose rows have `n_agents` UEs, and that last saw `last`."""
    bare = codec.observation_space(n_agents)
    width = bare.shape[0]
    if not isinstance(space, Box):
        raise wrapper_error("observations")
    n_frames, rest = divmod(space.low.size, width)
    if rest:
        raise InputError(
            f"this model reads {space.low.size} features, and {codec.feedback_mode!r} feedback gives it "
            f"{width}. Set the feedback that it was trained on. If a wrapper added features: {_GIVE_THE_ENV}"
        )
    if last is not None and not normalized and not is_bare(last, codec):
        raise wrapper_error("observations")
    stages: list[Stage] = []
    if space.shape == bare.shape:
        _check_bounds(space, bare, last)
    else:
        stages.append(Stacked(space.shape, n_frames, n_frames > 1 and _pads_with_zeros(space, bare, last)))
    if normalized or (last is None and path and own_statistics(path)):
        normalizer = _find_statistics(path, last, codec, (bare.shape, space.shape))
        if normalizer.norm_obs:
            before_stacking = normalizer.observation_space.shape == bare.shape
            stages.insert(0 if before_stacking else len(stages), Normalized(normalizer))
    return stages


def _check_bounds(space: Box, bare: Box, last: Any) -> None:
    """Rescaling to [0, 1] leaves the flags as they are, and shows only in the bounds."""
    if np.array_equal(space.low, bare.low) and np.array_equal(space.high, bare.high):
        return
    if last is None:
        warn(
            "this model's observation space has other bounds than the env's, and it is given the env's own "
            f"observations. If a wrapper changed them in training: {_GIVE_THE_ENV}"
        )
    elif space.is_bounded() and not ((space.low <= bare.low) & (space.high >= bare.high)).all():
        raise wrapper_error("observations")


def _pads_with_zeros(space: Box, bare: Box, last: Any) -> bool:
    n_frames = space.low.size // bare.low.size
    if np.array_equal(space.high, np.repeat(bare.high, n_frames)):  # only VecFrameStack orders bounds so
        return True
    if not np.array_equal(space.high.ravel(), np.tile(bare.high, n_frames)):
        raise wrapper_error("observations")
    if last is not None:  # if it was saved early in an episode, the padding is still there
        oldest, second = last.reshape(len(last), n_frames, -1)[0, :2]
        if not oldest.any() or np.array_equal(oldest, second):
            return not oldest.any()
    warn(
        f"this model stacks {n_frames} frames, and does not record how the first stacks were filled. "
        "The first frame is repeated, as FrameStackObservation and frame_stack_v2 do by default. For zeros, "
        "pass Algorithm.load(path, env=the_wrapped_env)."
    )
    return False


def _find_statistics(path: Path | None, last: Any, codec: Codec, shapes: tuple[Any, ...]) -> Any:
    own = own_statistics(path) if path else []
    found = {file: load_statistics(file) for file in own or (folder_statistics(path) if path else [])}
    misfits = {
        file: _misfit(normalizer, last, codec)
        for file, normalizer in found.items()
        if normalizer.observation_space.shape in shapes and (normalizer.norm_obs or last is None)
    }
    if not misfits:
        name = path.with_name(f"{path.stem}_vecnormalize.pkl") if path else "vecnormalize.pkl"
        raise InputError(
            "this model was trained under VecNormalize, and its statistics are missing. Save them beside the "
            f"model's zip with env.save({str(name)!r}) and give the zip's path, or pass "
            "Algorithm.load(path, env=VecNormalize.load(statistics, env))."
        )
    file = min(misfits, key=misfits.__getitem__)
    if not own and misfits[file] > _SAME_STATISTICS:
        assert path
        warn(
            f"{path} is scored with the statistics in {file}, which were saved at another time or by another "
            f"run. Save its own as {path.stem}_vecnormalize.pkl, or give these that name if they are right."
        )
    return found[file]


def _misfit(normalizer: Any, last: Any, codec: Codec) -> float:
    """How far these statistics are from turning the model's last observations back into bare ones."""
    if last is None:
        return 0.0
    newest = last.reshape(len(last), -1, *normalizer.observation_space.shape)[:, -1]
    unclipped = np.where(np.abs(newest) < normalizer.clip_obs, newest, np.nan)
    return float(
        np.nanmax(
            flag_error(normalizer.unnormalize_obs(unclipped).reshape(-1, codec.n_features), codec.n_links)
        )
    )
