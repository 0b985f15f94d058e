"""Is the second bit better spent on interference? The last table of docs/feedback-study.md.

    python benchmarks/second_bit.py                        prints the table from the stored measurements
    python benchmarks/second_bit.py FOLDER [--workers 2]   trains into FOLDER, and measures again

Run it again with the same FOLDER to carry on. Training needs the `train` extra.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file, save_file

from hetnet_agents import benchmark, train
from hetnet_agents.evaluation.statistics import Estimate, estimate
from hetnet_env import Extension, Measurement, NetworkView

sys.path.append(str(Path(__file__).resolve().parent.parent / "examples" / "extensions"))
from interference_bit import InterferenceBit

STORED = Path(__file__).with_suffix(".safetensors")
STEPS = {"paper": 4_000_000, "congested": 2_000_000}  # for each seed
SEEDS = 5
NETWORKS = 200


class PapersBits(Extension):
    """The paper's bits. No gradient passes through an extension's bits, so both kinds are learnt alike."""

    def feedback(self, network: NetworkView, measured: Measurement) -> np.ndarray:
        return super().feedback(network, measured)


BITS = {"papers": PapersBits(), "interference": InterferenceBit()}


def measure(folder: Path, workers: int) -> dict[str, np.ndarray]:
    """Return the utilities [network] of the references, and [seed, network] of the learner, by name."""
    utilities = {}
    for scenario, steps in STEPS.items():
        for name, extension in BITS.items():
            out = folder / f"{scenario}-{name}"
            runs = train(
                scenario,
                settings={"extensions": [extension]},
                algorithm="adaptive",
                steps=steps,
                validations=1,
                validation_episodes=20,
                seeds=SEEDS,
                out=out,
                resume=out.exists(),
                workers=workers,
            )
            result = benchmark(scenario, {name: runs}, episodes=NETWORKS, extensions=[extension])
            utilities[f"{scenario}/{name}"] = result.values(name)["utility"]
        result = benchmark(scenario, ["centralized"], episodes=NETWORKS, workers=workers)
        utilities |= {f"{scenario}/{name}": result.values(name)["utility"] for name in result.episodes}
    return utilities


def as_text(value: Estimate, decimals: int, sign: str = "") -> str:
    return f"{value.value:{sign}.{decimals}f} ± {value.margin():.{decimals}f}"


def table(utilities: dict[str, np.ndarray]) -> str:
    """Differences pair the networks, and the intervals cover both the networks and the training seeds."""
    rows = ["| Scenario | The second bit | Utility | Gap closed (%) |", "|---|---|---|---|"]
    for scenario in STEPS:
        bdt, centralized, papers, interference = (
            estimate(utilities[f"{scenario}/{name}"], name) for name in ("bdt", "centralized", *BITS)
        )
        for label, utility, lead, sign in (
            ("the paper's", papers, papers - bdt, ""),
            ("interference", interference, interference - bdt, ""),
            ("the difference", interference - papers, interference - papers, "+"),
        ):
            gap_closed = lead.divided_by(centralized - bdt) * 100
            rows.append(
                f"| `{scenario}` | {label} | {as_text(utility, 4, sign)} | {as_text(gap_closed, 1, sign)} |"
            )
    return "\n".join(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.folder:
        save_file(measure(arguments.folder, arguments.workers), STORED, {"format_version": "1"})
    print(table(load_file(STORED)))


if __name__ == "__main__":
    main()
