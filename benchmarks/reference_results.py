"""Makes the yardsticks that ship with the suite. If it is killed, run it again.

python benchmarks/yardsticks.py NEW.safetensors
"""

import sys
from pathlib import Path

from hetnet_agents.evaluation.cache import ChunkCache
from hetnet_agents.evaluation.reference_results import make_reference_results
from hetnet_agents.evaluation.trials import Execution

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if (path := Path(sys.argv[1])).exists():
        sys.exit(f"{path} exists, and is never overwritten. Name a new file.")
    make_reference_results(path, Execution(journal=(journal := ChunkCache(path.parent))))
    journal.discard()
