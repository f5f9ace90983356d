"""The table of docs/performance.md: `python -m benchmarks.speed [PART ...]`. Run it on a quiet machine."""

import os
import sys

# Spinning BLAS threads would count against the peers' CPU time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.speed import library, objectives, overload, scale, service, topics

PARTS = {
    part.__name__: part
    for part in (
        library.coverage,
        library.logdet,
        library.batch,
        objectives.wide,
        objectives.stories,
        service.kafka,
        topics.shapes,
        topics.views,
        overload.overload,
        service.memory,
        scale.large_events,
        scale.vectors,
        scale.partitions,
        service.start,
        library.plot,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"{min(unknown)} is not a part; the parts are {', '.join(PARTS)}")
    print("| Measure | knapwindow | Against | Ratio |\n|---|---|---|--:|")
    for name in sys.argv[1:] or PARTS:
        for row in PARTS[name]():
            print(row.markdown(), flush=True)
