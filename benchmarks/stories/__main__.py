"""Does a digest find the stories? `python -m benchmarks.stories [TABLE ...]`."""

import sys

from benchmarks.stories import tables

TABLES = {
    each.__name__: each
    for each in (
        tables.reach,
        tables.many_partitions,
        tables.held_out,
        tables.adverts,
        tables.steadiness,
        tables.long_windows,
        tables.readings,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - TABLES.keys():
        sys.exit(f"{min(unknown)} is not a table; the tables are {', '.join(TABLES)}")
    for name in sys.argv[1:] or TABLES:
        TABLES[name]()
        print()
