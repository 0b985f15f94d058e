"""A paper's paragraph of method, for a result or for a training run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

from .labels import (
    EXTENSION_EFFECTS,
    FEEDBACK_WITHIN_TWO_BITS,
    overload_notes,
    plain_caption,
    policy_details,
    sample_title,
    suite_overload_notes,
)
from .measures import GAP_CLOSED, Summary, deadline_measures, has_queues
from .report_charts import Learning
from .scenario_text import assignments, describe_settings, either, with_plurals

_CHOSEN_BY_EACH_POLICY = ("feedback", "action")


class Learner(Protocol):
    """What the paragraph needs to know of a training algorithm."""

    @property
    def differentiates(self) -> bool: ...

    @property
    def reads_queue(self) -> bool: ...

    def keeps_last_policy(self, hyperparameters: Mapping[str, Any]) -> bool: ...


def result_method(points: Sequence[Summary], steady_steps: int) -> str:
    """Describe a benchmark, or a sweep by its points. Steady figures cover the last `steady_steps`."""
    first = points[0]
    sample = sample_title(first)
    if len(points) > 1:
        sample += " at each point of the sweep"
    with_queues = [point for point in points if has_queues(point)]
    without_queues = [point for point in points if not has_queues(point)]
    unlisted = list(_CHOSEN_BY_EACH_POLICY)
    if with_queues:
        unlisted.append("reward")  # Its default differs under queues, and no built-in metric depends on it.
    sentences = [
        f"We simulate in hetnet-env {first['versions']['hetnet-env']} (scenario: {first['scenario']}).",
        *describe_settings([point["settings"] for point in points], unlisted),
        *_extension_effects(points),
        f"All policies meet the same episodes: {sample}, from seed {first['seed']}.",
    ]
    if without_queues:
        lengths = {min(point["settings"]["episode_steps"], steady_steps) for point in without_queues}
        sentences.append(
            "Utility and the mean power are averaged over the episode, and other rates and powers over "
            f"its last {either(sorted(lengths))} steps."
        )
    if with_queues:
        sentences += _queue_measures(with_queues)
        sentences += [plain_caption([note]) for note in overload_notes(with_queues)]

    if any("mean_reward" in point["extra_metrics"] for point in points):
        sentences.append("The metric mean_reward is the mean of our own reward over all steps and agents.")

    runs = {
        policy: details["runs"] for policy, details in policy_details(points).items() if "runs" in details
    }
    sentences += [f"Policy {policy} is the mean of {len(runs[policy])} training runs." for policy in runs]
    if first["networks"] > 1:
        sources = "networks and training seeds" if runs else "networks"
        sentences.append(f"Intervals are at 95 % over {sources}, and differences are paired by network.")
    if any(GAP_CLOSED.of(point, "bdt") for point in without_queues):
        sentences.append("The gap closed is that in utility from BDT to the centralised reference.")
    if any(GAP_CLOSED.of(point, "bdt") for point in with_queues):
        sentences.append(
            "The gap closed is that in utility from BDT to max-weight, a centralised back-pressure policy "
            "that sees all queues and is no optimum."
        )
    kept_episodes = min([first["episodes"], *first["ue_episodes"].values()])
    if kept_episodes < first["episodes"]:
        sentences.append(f"Distributions and percentiles over UEs use the first {kept_episodes:,} episodes.")
    return " ".join(sentences)


def suite_method(summary: Summary) -> str:
    tasks = summary["tasks"]
    sizes = ", ".join(f"{name} ({sample_title(task)})" for name, task in tasks.items())
    method = (
        f"We use suite {summary['suite_version']} of hetnet-env, whose tasks are {sizes}. On each task, all "
        "policies meet the same episodes, and we take the share of the gap in mean utility from BDT to the "
        "centralised reference that a policy closes. Its score is the mean over tasks, with 0 for a task "
        "that it cannot play. The interquartile mean is over all runs on all tasks. Intervals are at 95 % "
        "over networks, and over training seeds for a policy with several runs."
    )
    with_queues = [task for task in tasks.values() if has_queues(task)]
    if not with_queues:
        return method
    on_queues = (
        "Under queues, utility scores delay, and the reference is max-weight, a centralised back-pressure "
        "policy that is no optimum. A policy that plays only under queues, or only without them, is scored "
        "on those tasks alone."
    )
    return " ".join([method, on_queues, *_queue_measures(with_queues), *suite_overload_notes(summary)])


def training_method(name: str, learning: Learning, learner: Learner) -> str:
    options = learning.options
    trained = "one policy that all UEs share" if options["sharing"] == "shared" else "one joint controller"
    extent = with_plurals(
        f"{learning.n_runs} run(s) of {options['steps']:,} steps "
        f"on {options['n_networks']:,} network(s) at once"
    )
    sentences = [
        f"For {name}, {options['algorithm'].upper()} trains {trained} in {extent},",
        f"with {assignments(options['hyperparameters'])}.",
        *_how_it_learns(learner, options, learning.settings),
        *describe_settings([learning.settings], (*_CHOSEN_BY_EACH_POLICY, "reward")),
    ]
    return " ".join(sentences)


def _extension_effects(points: Sequence[Summary]) -> Iterator[str]:
    """Say what the extensions changed, and what that meant for the policies."""
    if not any(point["extensions"] for point in points):
        return
    methods = {method for point in points for method in point["extension_methods"]}
    if effects := [words for method, words in EXTENSION_EFFECTS.items() if method in methods]:
        yield f"Under them, {'; '.join(effects)}."
    yield "Every policy plays the changed model, and any tuning of a rule is done on it."
    if readers := [name for name, each in policy_details(points).items() if each.get("sees_extra_features")]:
        yield f"The extra observations are shown only to {', '.join(readers)}."
    if metrics := {
        name: None for point in points for name in point["extra_metrics"] if name != "mean_reward"
    }:
        yield f"We also report the mean over the episode of {', '.join(metrics)}."


def _queue_measures(points: Sequence[Summary]) -> Iterator[str]:
    """Define the measures of benchmarks under queues."""
    yield "Queues start empty, and their measures cover the whole episode."
    yield "Delays and throughputs are end to end, through the backhaul; 3GPP's stop at the air interface."
    yield "The waiting time is the mean backlog over the mean offered rate, by Little's law."
    yield (
        "A file's or frame's delay runs from its arrival until it, and all that its UE sent before it, has "
        "left the backhaul. User-perceived throughput is its size over its delay, averaged for each UE."
    )
    if deadline_measures(points):
        deadlines_ms = sorted({point["settings"]["deadline_ms"] for point in points})
        yield f"A frame is on time within {either(f'{deadline:g}' for deadline in deadlines_ms)} ms,"
        yield "and a UE is satisfied if 99 % of its frames are."
    yield "What is unfinished at the end counts with the time that it has waited and the part delivered."


def _how_it_learns(learner: Learner, options: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    hyperparameters = options["hyperparameters"]
    if learner.differentiates:
        # Its network reads no more than this, whatever the scenario offers.
        readable = (*FEEDBACK_WITHIN_TWO_BITS, "full") if learner.reads_queue else FEEDBACK_WITHIN_TWO_BITS
        feedback = settings["feedback"] if settings["feedback"] in readable else "two_bit"
        horizon_steps = hyperparameters.get("horizon_steps")
        reach = f"stretches of {horizon_steps:,} steps" if horizon_steps else "whole episodes"
        gradient = f"Feedback is {feedback}, and training follows the gradient of utility through {reach}"
        yield (
            f"{gradient}, with the observations taken as constants."
            if learner.reads_queue
            else f"{gradient}."
        )
        if surcharge := hyperparameters.get("station_surcharge"):
            yield f"In training, data costs {1 + surcharge:g} times as much at a station as at a UE."
    else:
        yield f"Feedback is {settings['feedback']}, the action is {settings['action']},"
        yield f"and the reward is {settings['reward']}."
    if hyperparameters.get("incremental"):
        yield "The policy chooses changes of level, and learns from changes of reward."
    if hyperparameters.get("queue_aware"):
        yield "The learner is paid for the data that it sends, in place of being charged for its own queue."
    if learner.keeps_last_policy(hyperparameters):
        yield "It trains on a mix of scenarios in place of the following one, and keeps its last policy."
        return
    if hyperparameters.get("mix"):
        yield "It also trains on other sizes, and on networks that change."
    yield f"Each run keeps its best policy on {options['validation_episodes']:,} validation networks"
    yield "by the mean reward." if options["validated_on"] == "reward" else "by utility."
