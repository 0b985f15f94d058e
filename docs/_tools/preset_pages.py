"""The presets' pages, with settings and spaces from the code, and scores from docs/scores.json."""

import json
from pathlib import Path

import gymnasium as gym
from manual import DOCS, ROOT, relative_path, table, written_part
from PIL import Image

from hetnet_agents import make_policy
from hetnet_env import Scenario, load_scenario, parallel_env
from hetnet_env.config.loading import PRESETS

_FOLDER = DOCS / "presets"
_PICTURE_COLORS = 64

_UTILITIES = {
    "sum_rate": "[utility](../model.md#score) is the network's rate as a share of a ceiling",
    "proportional_fair": "[utility](../model.md#score) is the mean logarithm of the UEs' rates",
    "delay": "[utility](../queues.md#score) is minus the data that waits in all queues",
}
_REWARDS = {
    "difference": "[its own contribution](../environment.md#reward) to that utility",
    "backlog": "[minus its own queue and the backlog that it causes elsewhere](../queues.md#rewards)",
}


def generated_parts() -> dict[Path, str]:
    """Returns the generated part of each preset's page, and of their index."""
    parts = {_FOLDER / f"{name}.md": _preset_part(name) for name in PRESETS}
    return parts | {_FOLDER / "index.md": _overview()}


def default_scores() -> str:
    """Returns the scores on the default preset, for the envs' pages."""
    opening = "These are for the default preset, `paper`. [Each preset](../presets/index.md) has its own."
    return f"{opening}\n\n{_scores('paper')}"


def draw_pictures() -> None:
    """Draws the last step of one episode of each preset under BDT."""
    for name in PRESETS:
        env = gym.make("DualConnHetNet-v0", scenario=name, render_mode="rgb_array")
        policy = make_policy("bdt", env)
        observation, _ = env.reset(seed=0)
        truncated = False
        while not truncated:
            observation, _, _, truncated, _ = env.step(policy(observation))
        picture = Image.fromarray(env.render()).quantize(_PICTURE_COLORS, Image.Quantize.FASTOCTREE)
        picture.save(DOCS / f"images/presets/{name}.png", optimize=True)


def _overview() -> str:
    rows = []
    for name in sorted(PRESETS, key=lambda name: (name != "paper", not name.startswith("urban"), name)):
        n_agents = load_scenario(name).n_agents
        rows.append((f"[`{name}`]({name}.md)", _first_sentence_of_purpose(name), str(n_agents)))
    return table(("Preset", "What it is", "Agents"), rows)


def _first_sentence_of_purpose(name: str) -> str:
    purpose = written_part(_FOLDER / f"{name}.md").partition("## Purpose")[2]
    return " ".join(purpose.split()).partition(". ")[0] + "."


def _preset_part(name: str) -> str:
    scenario = load_scenario(name)
    paragraphs = [
        "## Spaces",
        _spaces(scenario),
        "## Reward",
        _reward(scenario),
        "## Scores to beat",
        _scores(name),
        "## Settings",
        _settings(name),
    ]
    return "\n\n".join(paragraphs)


def _spaces(scenario: Scenario) -> str:
    turns = gym.make("DualConnHetNetTurns-v1", scenario=scenario)
    joint = gym.make("DualConnHetNet-v0", scenario=scenario)
    parallel = parallel_env(scenario)
    agent = parallel.possible_agents[0]
    spaces = {
        "[`DualConnHetNetTurns-v1`](../envs/turns.md)": (turns.observation_space, turns.action_space),
        "[`DualConnHetNet-v0`](../envs/joint.md)": (joint.observation_space, joint.action_space),
        "[`parallel_env`](../envs/parallel.md), for each agent": (
            parallel.observation_space(agent),
            parallel.action_space(agent),
        ),
    }
    rows = [(env, *map(_space, both)) for env, both in spaces.items()]
    return (
        f"There are {scenario.n_agents} agents with {scenario.n_links} links each, and the network takes "
        f"{scenario.episode_steps} steps in an episode.\n\n"
        f"{table(('Env', 'Observation', 'Action'), rows)}\n\n"
        "[The environment](../environment.md#observation) says what each number means."
    )


def _space(space: gym.Space) -> str:
    return f"`{type(space).__name__}` of shape `{space.shape}`"


def _reward(scenario: Scenario) -> str:
    return (
        f"The objective is `{scenario.objective}`: {_UTILITIES[scenario.objective]}, less a cost of power.\n"
        f"`DualConnHetNet-v0` pays that utility. A UE's own reward is `{scenario.reward}`,\n"
        f"which is {_REWARDS[str(scenario.reward)]}.\n"
        "`DualConnHetNetTurns-v1` pays [for each UE's move](../envs/turns.md#reward)."
    )


def _scores(name: str) -> str:
    stored = json.loads((DOCS / "scores.json").read_text("utf-8"))["presets"].get(name)
    if stored is None:
        return f"None are stored. `hetnet benchmark --scenario {name}` computes them."
    columns = stored["columns"]
    rows = [
        (f"`{policy}`, {entry['role']}", *(entry["scores"][column]["text"] for column in columns))
        for policy, entry in stored["policies"].items()
    ]
    paragraphs = [
        table(("Policy", *columns.values()), rows),
        stored["method"],
        "[Gap closed](../glossary.md#gap-closed) puts utility on a scale from BDT to the\n"
        "[privileged](../glossary.md#privileged) reference. [Policies](../policies.md) describes each one.",
        "This command plays them again. Add `--policy` to compare yours on the same networks:",
        f"```sh\n{stored['command']}\n```",
    ]
    return "\n\n".join(paragraphs)


def _settings(name: str) -> str:
    # A preset's file opens with a comment, which the page's purpose makes needless.
    settings = PRESETS[name].read_text("utf-8").partition("\n")[2].strip()
    if not settings:
        return "Every setting has [its default](../settings.md)."
    file = relative_path(ROOT / "hetnet_env/config/presets" / PRESETS[name].name, _FOLDER / "index.md")
    return f"[Its file]({file}) changes these [settings](../settings.md):\n\n```toml\n{settings}\n```"
