"""Makes the reference results of the tasks that a version of the suite adds, in the package's own file.

python benchmarks/reference_results.py VERSION [POLICY ...]

It plays what the file lacks, and plays again the policies that are named. Naming `bdt` plays them all again.
The results of a released version must not change.
"""

import argparse

from hetnet_agents.evaluation.reference_results import TASKS_ADDED, shipped_file, update_results
from hetnet_agents.evaluation.trials import Execution


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("version", type=int, choices=TASKS_ADDED)
    parser.add_argument("policies", nargs="*", metavar="policy")
    arguments = parser.parse_args()
    tasks = TASKS_ADDED[arguments.version]
    for policy in arguments.policies:
        if not any(policy in task.policies for task in tasks.values()):
            parser.error(f"{policy!r} is no reference policy of the tasks that this version adds.")
    update_results(shipped_file(arguments.version), tasks, Execution(), arguments.policies)


if __name__ == "__main__":
    main()
