"""The algorithms that `train` offers: what each can learn, and its defaults."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from . import hyperparameters


class Sb3Learner(NamedTuple):
    """A Stable-Baselines3 class, and how to read the network that acts out of its policy."""

    class_name: str
    actor_modules: tuple[str, ...]  # These are attributes of the policy, from its input to its output.
    activation: str
    squash: bool = False  # If this is true, the output passes through tanh.


class Algorithm(NamedTuple):
    """One algorithm's defaults and limits.

    Attributes:
        hyperparameter_types: The model that checks its hyperparameters.
        shared: Its default options, which are those of a shared policy.
        joint: The options that differ for a joint policy, or None if it cannot train one.
        incremental: The options that differ for an incremental policy, or None if it cannot train one.
        queue_aware: Those that differ for a queue-aware policy, or None if it cannot train one.
        actions: The action modes that it is limited to, if it is limited.
        default_action: The action mode that it uses if the scenario sets none.
        without_effect: Hyperparameters that the library accepts for a kind of exploration that we lack.
        trainer: Its `Trainer`, as "module:class" within this package. It is a name because it loads torch.
        sb3: What learns from rewards, or None if the algorithm follows the gradient of utility.
        reads_queue: Whether a gradient learner's network reads the UE's queue, and `full` feedback.
        mix_replaces_scenario: Whether its `mix` trains on other scenarios alone, without the run's own.
        vectors_per_ue: How many layers' outputs a gradient learner keeps for each UE in each step.
        vectors_per_link: The same, for a network that runs once for each link.
    """

    hyperparameter_types: type[hyperparameters.Hyperparameters]
    shared: dict[str, Any]
    joint: dict[str, Any] | None
    incremental: dict[str, Any] | None = None
    queue_aware: dict[str, Any] | None = None
    actions: tuple[str, ...] = ()
    default_action: str = "db"
    without_effect: tuple[str, ...] = ()
    trainer: str = "sb3_trainer:Sb3Trainer"
    sb3: Sb3Learner | None = None
    reads_queue: bool = False
    mix_replaces_scenario: bool = False
    vectors_per_ue: int = 0
    vectors_per_link: int = 0

    @property
    def differentiates(self) -> bool:
        """Whether it follows the gradient of utility through the simulator, and not a reward."""
        return self.sb3 is None

    def keeps_last_policy(self, hyperparameters: Mapping[str, Any]) -> bool:
        """Return whether a run keeps its last policy, since its own scenario cannot judge the others."""
        return self.mix_replaces_scenario and bool(hyperparameters.get("mix"))


# Under queues, what a step leaves unsent is a cost in later steps, so the learners must look ahead. This
# value looks about seven steps ahead.
GAMMA_UNDER_QUEUES = 0.86
# Episodes with queues are long, so the usual validations would take longer than the learning.
VALIDATIONS_UNDER_QUEUES = {"validations": 10, "validation_episodes": 12}

_ACTOR_OF_ACTOR_CRITIC = ("mlp_extractor.policy_net", "action_net")

# Without queues, a step changes only the next observation, so gamma = 0 with the difference reward is best.
# A joint step is a whole network's, so it costs more and a rollout holds fewer.
ALGORITHMS = {
    "ppo": Algorithm(
        hyperparameters.Ppo,
        sb3=Sb3Learner("PPO", _ACTOR_OF_ACTOR_CRITIC, "tanh"),
        shared={
            "steps": 12_000_000,
            "n_networks": 32,
            "hyperparameters": {
                "gamma": 0.0,
                "learning_rate": 2e-3,
                "n_steps": 50,
                "batch_size": 1050,
                "n_epochs": 3,
                "ent_coef": 0.005,
                "net_arch": [64, 64],
                "log_std_init": -1.0,
            },
        },
        joint={"steps": 2_000_000, "hyperparameters": {"batch_size": 400}},
        incremental={
            "steps": 45_000_000,
            "hyperparameters": {
                "incremental": True,
                "learning_rate": 3e-3,
                "batch_size": 4200,
                "n_epochs": 2,
                "ent_coef": 0.015,
                "net_arch": {"pi": [64, 64], "vf": [32]},
                "log_std_init": -1.5,
            },
        },
        queue_aware={
            "steps": 12_000_000,
            "n_networks": 8,
            "hyperparameters": {
                "queue_aware": True,
                "learning_rate": 3e-3,
                "n_steps": 25,
                "batch_size": 2500,
                "n_epochs": 5,
                "gae_lambda": 0.7,
            },
        },
        without_effect=("sde_sample_freq",),
    ),
    "a2c": Algorithm(
        hyperparameters.A2c,
        sb3=Sb3Learner("A2C", _ACTOR_OF_ACTOR_CRITIC, "tanh"),
        shared={
            "steps": 10_000_000,
            "n_networks": 32,
            "hyperparameters": {
                "gamma": 0.0,
                "learning_rate": 2e-3,
                "n_steps": 5,
                "normalize_advantage": True,
                "net_arch": [64, 64],
                "log_std_init": -1.0,
            },
        },
        joint={"steps": 2_000_000},
        without_effect=("sde_sample_freq",),
    ),
    "sac": Algorithm(
        hyperparameters.Sac,
        sb3=Sb3Learner("SAC", ("actor.latent_pi", "actor.mu"), "relu", squash=True),
        shared={
            "steps": 1_000_000,
            "n_networks": 4,
            "hyperparameters": {
                "gamma": 0.0,
                "learning_rate": 1e-3,
                "buffer_size": 200_000,
                "learning_starts": 2_000,
                "ent_coef": "auto_0.05",
                "net_arch": [64, 64],
            },
        },
        joint={"steps": 100_000},
        actions=("db", "split", "db_change"),
        without_effect=("log_std_init", "sde_sample_freq", "use_sde_at_warmup"),
    ),
    "dqn": Algorithm(
        hyperparameters.Dqn,
        sb3=Sb3Learner("DQN", ("q_net.q_net",), "relu"),
        shared={
            "steps": 4_000_000,
            "n_networks": 8,
            "hyperparameters": {
                "gamma": 0.0,
                "learning_rate": 1e-3,
                "buffer_size": 200_000,
                "learning_starts": 2_000,
                "batch_size": 512,
                "train_freq": 1,
                "net_arch": [64, 64],
            },
        },
        joint=None,
        actions=("discrete",),
        default_action="discrete",
    ),
    "adaptive": Algorithm(
        hyperparameters.Bptt,
        trainer="bptt_trainer:AdaptiveTrainer",
        mix_replaces_scenario=True,
        vectors_per_link=20,
        shared={
            "steps": 6_000_000,
            "n_networks": 16,
            "hyperparameters": {"learning_rate": 1e-2, "width": 32, "bit_softness": 0.1, "mix": False},
        },
        joint=None,
    ),
    "delay_aware": Algorithm(
        hyperparameters.DelayAware,
        trainer="delay_aware_trainer:DelayAwareTrainer",
        mix_replaces_scenario=True,
        reads_queue=True,
        shared={
            "steps": 10_000_000,
            "n_networks": 3,
            "validations": 5,
            "validation_episodes": 12,
            "hyperparameters": {
                "learning_rate": 1e-2,
                "width": 32,
                "horizon_steps": None,
                "station_surcharge": 0.0,
                "mix": False,
            },
        },
        joint=None,
    ),
    "bptt": Algorithm(
        hyperparameters.Bptt,
        trainer="bptt_trainer:BpttTrainer",
        vectors_per_ue=15,
        shared={
            "steps": 160_000_000,
            "n_networks": 24,
            "hyperparameters": {"learning_rate": 3e-3, "width": 64, "bit_softness": 0.1, "mix": False},
        },
        joint=None,
    ),
}
