"""Makes the reference results that ship with the suite. If it is killed, run it again.

python benchmarks/reference_results.py NEW.safetensors
"""

import sys
from pathlib import Path

from hetnet_agents.evaluation.cache import ChunkCache
from hetnet_agents.evaluation.reference_results import make_reference_results
from hetnet_agents.evaluation.trials import Execution

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    path = Path(sys.argv[1])
    if path.exists():
        sys.exit(f"{path} exists, and is never overwritten. Name a new file.")
    cache = ChunkCache(path.parent)
    make_reference_results(path, Execution(cache=cache))
    cache.delete()
