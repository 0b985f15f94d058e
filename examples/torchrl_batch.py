"""The native batch as a TorchRL env, and TorchRL's PPO on it with one policy for all UEs. It needs torchrl.

python examples/torchrl_batch.py [EPISODES]
"""

import sys
from typing import Any

import torch
from tensordict import TensorDict
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.data import Bounded, Categorical, Composite, Unbounded
from torchrl.envs import EnvBase, ExplorationType, set_exploration_type
from torchrl.modules import MLP, ProbabilisticActor, TanhNormal
from torchrl.objectives import ClipPPOLoss

from hetnet_agents import RawPolicy, benchmark
from hetnet_env import multi_agent_env

SCENARIO = "congested"
EPOCHS = 3
MINIBATCHES = 8

# These are keys of a TensorDict.
OBSERVATION = ("ues", "observation")
ACTION = ("ues", "action")
REWARD = ("ues", "reward")
VALUE = ("ues", "value")


class HetnetBatch(EnvBase):
    """The agents are the group `ues`. All networks step in one call, and their episodes end together."""

    def __init__(self, scenario: str, n_networks: int, seed: int | None = None, **settings: Any) -> None:
        super().__init__(batch_size=[n_networks])
        self.networks = multi_agent_env(scenario, n_networks, action="db", **settings)
        self._set_seed(seed)
        codec = self.networks.codec
        ues = (n_networks, codec.n_agents)

        def group(**specs: Any) -> Composite:
            return Composite(ues=Composite(specs, shape=ues), shape=self.batch_size)

        self.observation_spec = group(observation=Unbounded((*ues, codec.n_features)))
        self.observation_spec["state"] = Unbounded((n_networks, *self.networks.single_state_space.shape))
        self.action_spec = group(action=Bounded(-1, 1, (*ues, codec.n_links)))
        self.reward_spec = group(reward=Unbounded((*ues, 1)))
        flag = Categorical(2, (n_networks, 1), dtype=torch.bool)
        self.done_spec = Composite(done=flag, terminated=flag, truncated=flag, shape=self.batch_size)

    def _set_seed(self, seed: int | None) -> None:
        # Network k gets this plus k, so runs of neighbouring seeds share no network.
        self.first_seed = None if seed is None else seed * self.networks.num_envs

    def _reset(self, tensordict: TensorDict | None = None) -> TensorDict:
        observation, _ = self.networks.reset(seed=self.first_seed)
        self.first_seed = None  # Later episodes carry on from this seed.
        return self._to_tensordict(observation)

    def _step(self, tensordict: TensorDict) -> TensorDict:
        action = tensordict[ACTION].detach().numpy()
        observation, reward, terminated, truncated, _ = self.networks.step(action)
        result = self._to_tensordict(observation)
        result[REWARD] = torch.tensor(reward[..., None]).float()
        result["terminated"] = torch.tensor(terminated[:, None])
        result["truncated"] = torch.tensor(truncated[:, None])
        result["done"] = result["terminated"] | result["truncated"]
        return result

    def _to_tensordict(self, observation: Any) -> TensorDict:
        ues = TensorDict({"observation": torch.tensor(observation)}, observation.shape[:2])
        return TensorDict({"ues": ues, "state": torch.tensor(self.networks.state())}, self.batch_size)


def as_policy(actor: TensorDictModule, n_agents: int) -> RawPolicy:
    """Wrap an actor of `HetnetBatch` for `benchmark`. Add `joint` if it mixes UEs' observations."""

    @torch.no_grad()
    def act(rows: Any) -> torch.Tensor:
        observation = torch.tensor(rows).unflatten(0, (-1, n_agents))
        ues = TensorDict({"observation": observation}, observation.shape[:2])
        with set_exploration_type(ExplorationType.DETERMINISTIC):
            return actor(TensorDict({"ues": ues}, observation.shape[:1]))[ACTION].flatten(0, 1)

    return RawPolicy(act, action="db")


def train(env: HetnetBatch, episodes: int) -> TensorDictModule:
    """Train an actor by PPO for this many episodes of each network, and return it."""
    if env.networks.scenario.has_queues:
        sys.exit("This loop looks one step ahead, which is no guide under queues. Start from mappo.py.")
    codec = env.networks.codec
    parameters = [("ues", "loc"), ("ues", "scale")]
    network = torch.nn.Sequential(MLP(codec.n_features, 2 * codec.n_links, 2, 64), NormalParamExtractor())
    actor = ProbabilisticActor(
        TensorDictModule(network, [OBSERVATION], parameters),
        parameters,
        [ACTION],
        distribution_class=TanhNormal,
        return_log_prob=True,
    )
    critic = TensorDictModule(MLP(codec.n_features, 1, 2, 64), [OBSERVATION], [VALUE])
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False)
    loss.set_keys(action=ACTION, value=VALUE, sample_log_prob=actor.log_prob_keys[0])
    optimizer = torch.optim.Adam(loss.parameters(), 2e-3)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, episodes)
    for _ in range(episodes):
        with torch.no_grad(), set_exploration_type(ExplorationType.RANDOM):
            batch = critic(env.rollout(env.networks.scenario.episode_steps, actor)).flatten()
        # With the difference reward, an action matters only in its own step, so the discount is 0.
        batch["value_target"] = batch["next", REWARD]
        advantage = batch["value_target"] - batch[VALUE]
        batch["advantage"] = (advantage - advantage.mean()) / advantage.std()
        for _ in range(EPOCHS):
            for rows in torch.randperm(len(batch)).chunk(MINIBATCHES):
                losses = loss(batch[rows])
                optimizer.zero_grad()
                (losses["loss_objective"] + losses["loss_critic"]).backward()
                torch.nn.utils.clip_grad_norm_(loss.parameters(), 0.5)
                optimizer.step()
        schedule.step()
    return actor


if __name__ == "__main__":
    torch.manual_seed(0)
    env = HetnetBatch(SCENARIO, n_networks=16, seed=0)
    actor = train(env, episodes=int(sys.argv[1]) if len(sys.argv) > 1 else 120)
    print(benchmark(SCENARIO, {"torchrl": as_policy(actor, env.networks.codec.n_agents)}))
