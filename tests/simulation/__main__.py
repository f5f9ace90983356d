"""`python -m tests.simulation CRASHES [FIRST_SEED]`: the simulation at length. It goes on after a failure."""

import sys
import time
from collections import Counter

from tests.simulation.world import World

crashes, seed, tally = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0, Counter()
while tally["crashes"] < crashes:
    world = World(seed)
    try:
        world.run(80)
    except AssertionError as error:
        print(error, flush=True)
        tally["failures"] += 1
    tally += world.tally + Counter(seeds=1)
    seed += 1
print(dict(tally), f"in {time.process_time():.0f} CPU seconds")
sys.exit(bool(tally["failures"]))
