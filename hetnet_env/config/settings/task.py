"""What the agents observe, do and earn."""

from typing import Annotated, Literal

from pydantic import PlainValidator

from ...limits import MAX_STEPS
from ..extension_list import ExtensionList
from ..model import Model
from ..setting import NoEffect, Usual, setting, unless
from ..usual import SHARE
from ..values import Accepts, Function, NumberOrRange, Ranged


class TaskSettings(Model):
    """The agents' task."""

    episode_steps: int = setting(
        50, "The length of an episode, after which it is truncated.", unit="steps", ge=1, le=MAX_STEPS
    )
    feedback: Literal["two_bit", "full", "path_loss", "one_bit", "none"] = setting(
        "two_bit", "What a UE is told of its stations."
    )
    action: Literal["split", "db", "steps", "discrete", "db_change"] = setting(
        "split", "How a UE sets its powers."
    )
    chosen_defaults: Annotated[tuple[Literal["action"], ...], Accepts("Sequence[str]")] | None = setting(
        None,
        "Marks settings as a record that lists them all, as `to_dict()` and exports do. A default in it then "
        "counts as nobody's choice, unless it is named here. Only `action` needs that, for the Turns envs.",
    )
    max_change_db: float = setting(
        6.0,
        "The most by which a `db_change` action raises or lowers a link's level in one step.",
        unit="dB",
        ge=0.01,
        le=40,
        no_effect=[unless(lambda scenario: scenario.action == "db_change", 'action = "db_change"')],
    )
    reward: Literal["difference", "team", "own", "backlog"] | Function = setting(
        "difference", "What each UE is rewarded for. With queues the default is `backlog`."
    )
    objective: Literal["sum_rate", "proportional_fair", "delay"] = setting(
        "sum_rate", "The first term of the utility and the rewards. With queues it is `delay`."
    )
    power_weight: float = setting(0.1, "What spending the whole power budget costs in utility.", ge=0, le=1e6)
    tau_mbps: Annotated[Ranged, NumberOrRange(ge=0, le=1e9)] = setting(
        5.0,
        "The overload that a station reports as tolerable (the paper's tau).",
        unit="Mbps",
        usual=Usual(high=1e3, if_above="It is in Mbps: divide bit/s by 1e6, and kbit/s by 1000."),
        no_effect=[
            NoEffect(
                lambda scenario: scenario.feedback in ("one_bit", "none"),
                'when the feedback is "one_bit" or "none". Remove it.',
            )
        ],
    )
    backoff_factor: float = setting(
        0.9,
        "BDT's factor for the power of an overloaded link (the paper's Z). The network ignores it.",
        gt=0,
        lt=1,
        usual=SHARE,
    )
    extensions: Annotated[ExtensionList, PlainValidator(ExtensionList.read), Accepts("Sequence[Any]")] = (
        setting(
            ExtensionList(), "Your own changes to the model, each an instance of a subclass of `Extension`."
        )
    )
