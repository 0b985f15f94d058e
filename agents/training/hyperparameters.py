"""The type and range of every algorithm's hyperparameters, and how their text is read.

What is not given takes the default of `algorithms.py`, or else the library's.
"""

from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from hetnet_env.internal import Model

_UNSET: Any = None  # This default is never read, since only the given hyperparameters are passed on.
_MAX_COUNT = 10**12
_MAX_LAYERS = 100
_MAX_WIDTH = 2**16


def _from_text(value: Any) -> Any:
    """Read text that TOML could not, such as `[2,'step']` after a shell has taken its quotes out."""
    if not isinstance(value, str):
        return value
    text = value.strip().strip("'\"")
    if text[:1] + text[-1:] in ("[]", "()"):
        return [_from_text(item) for item in text[1:-1].split(",") if item.strip()]
    if text.casefold() in ("none", "null"):
        return None
    with suppress(ValueError):
        return float(text)
    return text


def _holds_flag(value: Any) -> bool:
    """Return whether there is a true or a false anywhere in the value. Pydantic would read it as 1 or 0."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return any(_holds_flag(item) for item in value)
    return isinstance(value, bool | np.bool_)


def _one_of(kinds: Any, expected: str) -> PlainValidator:
    """Check a union, so that it fails with one sentence and gives the value as JSON would hold it."""

    def read(value: Any) -> Any:
        adapter = TypeAdapter(kinds)
        if not _holds_flag(value):
            with suppress(ValueError):
                return adapter.dump_python(adapter.validate_python(value), mode="json")
        raise ValueError(f"must be {expected}, not {repr(value)[:80]}.")

    return PlainValidator(read)


def _refuse_object(value: Any) -> None:
    if value is not None:
        raise ValueError("is a Python object, which a run cannot store. Use sb3_env with your own loop.")


def _word(pattern: str) -> Any:
    """Return the type of text that matches the pattern in any letter case."""
    return Annotated[str, BeforeValidator(lambda text: str(text).casefold()), Field(pattern=f"^({pattern})$")]


_Size = Annotated[int, Field(ge=1, le=_MAX_COUNT)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Finite = Annotated[float, Field(allow_inf_nan=False)]
_NonNegative = Annotated[_Finite, Field(ge=0)]
_Positive = Annotated[float, Field(gt=0)]
_Widths = Annotated[list[Annotated[int, Field(ge=1, le=_MAX_WIDTH)]], Field(max_length=_MAX_LAYERS)]
_Object = Annotated[Any, PlainValidator(_refuse_object)]
_LogDeviation = Annotated[float, Field(ge=-20, le=20)]


def _layers(*networks: str) -> PlainValidator:
    """Check `net_arch`: one list of widths, or a table with a list for each of the named networks."""
    expected = f"a list of layer widths from 1 to {_MAX_WIDTH:,}, such as [64, 64]"
    if not networks:
        return _one_of(_Widths | None, expected)
    table: Any = Annotated[dict[_word("|".join(networks)), _Widths], Field(min_length=1)]  # type: ignore
    return _one_of(_Widths | table | None, f"{expected}, or a table of such for {' and '.join(networks)}")


_Frequency = Annotated[
    Any,
    _one_of(
        _Size | tuple[_Size, _word("step|episode")],  # type: ignore
        "a whole number of steps from 1, or a pair such as [2, 'step']",
    ),
]
_GradientSteps = Annotated[
    Any, _one_of(_Size | Annotated[int, Field(ge=-1, le=-1)], "a whole number from 1, or -1 for one a step")
]


class Hyperparameters(Model):
    """What all algorithms take. Each subclass lists the hyperparameters of one algorithm or family."""

    learning_rate: _Share = _UNSET

    @model_validator(mode="before")
    @classmethod
    def _read_text(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: _from_text(value) for name, value in given.items()}


class _ByGradient(Hyperparameters):
    learning_rate: float = Field(_UNSET, gt=0, le=1)
    width: int = Field(_UNSET, ge=1, le=1024)
    mix: bool = _UNSET


class Bptt(_ByGradient):
    bit_softness: _Positive = _UNSET


class DelayAware(_ByGradient):
    horizon_steps: _Size | None = None  # None follows the gradient through the whole episode.
    station_surcharge: float = Field(0.0, ge=0, le=100)


class _Sb3(Hyperparameters):
    gamma: _Share = _UNSET
    n_steps: _Size = _UNSET
    stats_window_size: int = Field(_UNSET, ge=0, le=_MAX_COUNT)


class _OnPolicy(_Sb3):
    net_arch: Annotated[Any, _layers("pi", "vf")] = None
    log_std_init: _LogDeviation = _UNSET
    gae_lambda: _Share = _UNSET
    normalize_advantage: bool = _UNSET
    ent_coef: _NonNegative = _UNSET
    vf_coef: _NonNegative = _UNSET
    max_grad_norm: _Positive = _UNSET
    sde_sample_freq: int = Field(_UNSET, ge=-1)
    rollout_buffer_class: _Object = None
    rollout_buffer_kwargs: dict[str, bool | int | float | str] | None = None


class Ppo(_OnPolicy):
    incremental: bool = _UNSET
    queue_aware: bool = _UNSET
    batch_size: _Size = _UNSET
    n_epochs: _Size = _UNSET
    clip_range: _Positive = _UNSET
    clip_range_vf: float | None = Field(None, gt=0)
    target_kl: float | None = Field(None, gt=0)


class A2c(_OnPolicy):
    rms_prop_eps: _Positive = _UNSET
    use_rms_prop: bool = _UNSET


class _OffPolicy(_Sb3):
    buffer_size: _Size = _UNSET
    learning_starts: int = Field(_UNSET, ge=0, le=_MAX_COUNT)
    batch_size: _Size = _UNSET
    tau: _Share = _UNSET
    train_freq: _Frequency = None
    gradient_steps: _GradientSteps = None
    target_update_interval: _Size = _UNSET
    optimize_memory_usage: bool = _UNSET
    replay_buffer_class: _Object = None
    replay_buffer_kwargs: dict[str, bool | int | float | str] | None = None


_Entropy = Annotated[
    Any,
    _one_of(
        _NonNegative | _word(r"auto(_(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)?"),
        "a number from 0, 'auto', or 'auto' with a first value as in 'auto_0.05'",
    ),
]


class Sac(_OffPolicy):
    net_arch: Annotated[Any, _layers("pi", "qf")] = None
    ent_coef: _Entropy = None
    target_entropy: Annotated[Any, _one_of(_Finite | _word("auto"), "a number or 'auto'")] = None
    action_noise: _Object = None
    log_std_init: _LogDeviation = _UNSET
    sde_sample_freq: int = Field(_UNSET, ge=-1)
    use_sde_at_warmup: bool = _UNSET


class Dqn(_OffPolicy):
    net_arch: Annotated[Any, _layers()] = None
    exploration_fraction: float = Field(_UNSET, gt=0, le=1)
    exploration_initial_eps: _Share = _UNSET
    exploration_final_eps: _Share = _UNSET
    max_grad_norm: _Positive = _UNSET
