"""What the agents observe, do and earn."""

from typing import Annotated

from ...limits import MAX_STEPS
from ..values import ChoiceOrFunction, Count, Model, Number, Ranged, choice, number_or_range, setting

FEEDBACK_MODES = ("two_bit", "full", "path_loss")
ACTION_MODES = ("split", "db", "steps", "discrete")
REWARD_MODES = ("difference", "team", "own")


class TaskSettings(Model):
    episode_steps: Count = setting(50, "Steps until an episode is truncated.", ge=1, le=MAX_STEPS)
    feedback: Annotated[str, choice(*FEEDBACK_MODES)] = setting(
        "two_bit", "What a UE observes: `two_bit`, `full` or `path_loss`."
    )
    action: Annotated[str, choice(*ACTION_MODES)] = setting(
        "split", "How a UE sets its powers: `split`, `db`, `steps` or `discrete`."
    )
    reward: Annotated[ChoiceOrFunction, choice(*REWARD_MODES, or_function=True)] = setting(
        "difference", "Each UE's reward: `difference`, `team`, `own` or a function."
    )
    objective: Annotated[str, choice("sum_rate", "proportional_fair")] = setting(
        "sum_rate", "The rate term of utility and rewards: `sum_rate` or `proportional_fair`."
    )
    power_weight: Number = setting(0.1, "What spending the whole budget costs in utility.", ge=0, le=1e6)
    tau_mbps: Annotated[Ranged, number_or_range(0, 1e9)] = setting(
        5.0, "The overload that a station reports as tolerable (the paper's tau)."
    )
    backoff_factor: Number = setting(
        0.9, "BDT's factor for an overloaded link (the paper's Z). The world ignores it.", gt=0, lt=1
    )
