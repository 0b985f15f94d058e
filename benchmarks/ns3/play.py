"""Builds the LTE program, and plays policies beside BDT in ns-3 and in our simulator, on the same networks.

python benchmarks/ns3/play.py
python benchmarks/ns3/play.py --policy priced --policy runs/mine --networks 10 --set offered_mbps=1

An episode of one site takes ns-3 about 4 s. ns-3 is under the GPL, and so is the program that this builds.
"""

import argparse
import tomllib
from typing import Any

import lte_program
from both_simulators import FITTED, ONE_SITE, check_playable, in_ns3, in_our_simulator
from printing import print_policies, run

from hetnet_agents import PowerController
from hetnet_env import load_scenario
from hetnet_env.internal import first_seed, whole_number


def setting(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        name, _, word = text.partition("=")
        return {name: word}


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("--policy", action="append", help="as in `hetnet benchmark`, and repeatable (default: delay-aware)")
    add("--scenario", help="a preset or a TOML file (default: one site of examples/ns3-lte.toml)")
    add("--set", action="append", type=setting, default=[], metavar="NAME=VALUE", help="change a setting")
    add("--networks", type=int, default=4, help="how many networks to play (default: 4)")
    add("--seed", type=int, default=0, help="the first network's seed (default: 0)")
    add("--sounding", action="store_true", help="keep ns-3's default link adaptation")
    add("--guard", action="store_true", help="in ns-3, switch off or raise links that it would not serve")
    return parser.parse_args()


def main() -> None:
    arguments = read_arguments()
    settings = {} if arguments.scenario else dict(ONE_SITE)
    for change in arguments.set:
        settings |= change
    scenario = load_scenario(arguments.scenario or FITTED, **settings)
    first = first_seed("benchmark", arguments.seed)
    seeds = range(first, first + whole_number("--networks", arguments.networks, 1, 10_000))
    policies = dict.fromkeys(["bdt", *(arguments.policy or ["delay-aware"])])
    check_playable(scenario)
    lte_program.build()
    for policy in policies:
        PowerController(policy, scenario)  # It refuses a policy that cannot play, before any time is spent.

    options = {"uses_sounding": arguments.sounding, "is_guarded": arguments.guard}
    ours = {policy: in_our_simulator(policy, scenario, seeds) for policy in policies}
    ns3 = {policy: [in_ns3(policy, scenario, seed, **options) for seed in seeds] for policy in policies}
    print_policies({"ours": ours, "ns-3": ns3})


if __name__ == "__main__":
    run(main)
