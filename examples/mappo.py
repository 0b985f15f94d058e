"""MAPPO in plain torch: one actor that all UEs share, and a critic that also sees the whole network.

python examples/mappo.py [EPISODES]
"""

import sys
from typing import NamedTuple

import torch
from torch import nn

from hetnet_agents import RawPolicy, benchmark
from hetnet_env import load_scenario, multi_agent_env

SCENARIO = "congested"
N_NETWORKS = 16
EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 200  # Each network plays this many.
WIDTH = 64
# Most of a difference reward's cause lies in its own step, but under queues an action matters for longer.
GAMMA = 0.9 if load_scenario(SCENARIO).has_queues else 0.5
GAE_LAMBDA = 0.5
LEARNING_RATE = 2e-3
CLIP = 0.2
EPOCHS = 3
MINIBATCHES = 8

torch.manual_seed(0)
env = multi_agent_env(SCENARIO, N_NETWORKS, action="db")


def head(n_outputs: int) -> nn.Module:
    return nn.Sequential(nn.Tanh(), nn.Linear(WIDTH, WIDTH), nn.Tanh(), nn.Linear(WIDTH, n_outputs))


class Agent(nn.Module):
    def __init__(self, n_features: int, n_links: int, state_size: int) -> None:
        super().__init__()
        self.actor = nn.Sequential(nn.Linear(n_features, WIDTH), head(n_links))
        self.log_std = nn.Parameter(torch.full((n_links,), -1.0))
        self.encode_observation = nn.Linear(n_features, WIDTH)
        self.encode_state = nn.Linear(state_size, WIDTH)
        self.critic = head(1)

    def distribution(self, observation: torch.Tensor) -> torch.distributions.Normal:
        return torch.distributions.Normal(self.actor(observation), self.log_std.exp())

    def log_prob(self, observation: torch.Tensor, action: torch.Tensor) -> torch.Tensor:
        return self.distribution(observation).log_prob(action).sum(-1)

    def value(self, observation: torch.Tensor, state: torch.Tensor) -> torch.Tensor:
        """Return values [..., agent], from observations [..., agent, feature] and states [..., number]."""
        encoded = self.encode_observation(observation) + self.encode_state(state).unsqueeze(-2)
        return self.critic(encoded).squeeze(-1)


class Batch(NamedTuple):
    """Each tensor has a row for each step of each network."""

    observation: torch.Tensor
    state: torch.Tensor
    action: torch.Tensor
    log_prob: torch.Tensor
    advantage: torch.Tensor
    value_target: torch.Tensor


@torch.no_grad()
def collect(agent: Agent, seed: int) -> Batch:
    """Play one episode on every network."""
    n_steps = env.scenario.episode_steps
    observation, _ = env.reset(seed=seed)
    observations = [torch.tensor(observation)]
    states = [torch.tensor(env.state())]
    actions = []
    rewards = []
    for _ in range(n_steps):
        actions.append(agent.distribution(observations[-1]).sample())
        observation, reward, *_ = env.step(actions[-1].numpy())
        observations.append(torch.tensor(observation))
        states.append(torch.tensor(env.state()))
        rewards.append(torch.tensor(reward).float())
    observation = torch.stack(observations)
    state = torch.stack(states)
    action = torch.stack(actions)

    # This is generalised advantage estimation. Episodes are only ever truncated, so the last value counts.
    value = agent.value(observation, state)
    advantage = torch.stack(rewards) + GAMMA * value[1:] - value[:-1]
    for step in reversed(range(n_steps - 1)):
        advantage[step] += GAMMA * GAE_LAMBDA * advantage[step + 1]
    log_prob = agent.log_prob(observation[:-1], action)
    by_step = Batch(observation[:-1], state[:-1], action, log_prob, advantage, advantage + value[:-1])
    return Batch(*(tensor.flatten(0, 1) for tensor in by_step))


def learn(agent: Agent, optimizer: torch.optim.Optimizer, batch: Batch) -> None:
    """Improve the agent by PPO's clipped objective."""
    for _ in range(EPOCHS):
        for rows in torch.randperm(len(batch.action)).chunk(MINIBATCHES):
            minibatch = Batch(*(tensor[rows] for tensor in batch))
            advantage = (minibatch.advantage - minibatch.advantage.mean()) / (
                minibatch.advantage.std() + 1e-8
            )
            ratio = (agent.log_prob(minibatch.observation, minibatch.action) - minibatch.log_prob).exp()
            policy_loss = -torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage).mean()
            value_error = agent.value(minibatch.observation, minibatch.state) - minibatch.value_target
            value_loss = value_error.square().mean() / 2
            optimizer.zero_grad()
            (value_loss + policy_loss).backward()
            nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
            optimizer.step()


agent = Agent(env.codec.n_features, env.codec.n_links, env.single_state_space.shape[0])
optimizer = torch.optim.Adam(agent.parameters(), LEARNING_RATE)
schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, EPISODES)
for episode in range(EPISODES):
    learn(agent, optimizer, collect(agent, seed=episode * N_NETWORKS))
    schedule.step()

# Only the actor is deployed, so each UE acts on its own feedback.
policy = RawPolicy(lambda rows: agent.actor(torch.tensor(rows)), action="db")
print(benchmark(SCENARIO, {"mappo": policy}))
