"""Repeat the papers' experiments and write docs/reproduction.md. Named parts are printed instead."""

import argparse
import os
import platform
import sys
import time

from benchmarks.reproduce import literature, news, plus_max, whole_window, windows
from benchmarks.reproduce.report import DOCS, Section, table, timed

PARTS = {
    "windows": windows.run,
    "news": news.run,
    "literature": literature.run,
    "plus-max": plus_max.run,
    "whole-window": whole_window.run,
}


def page(sections: list[Section]) -> str:
    claims = [claim for section in sections for claim in section.claims]
    rows = [(c.about, c.theirs, c.ours, "agrees" if c.agrees else "**does not agree**") for c in claims]
    head = f"""# The papers' experiments, repeated

`make reproduce` writes this page from the data in `../shared/data`, and computes each verdict from the
figures. This run took {time.process_time():.0f} s of CPU on {platform.machine()} with {os.cpu_count()}
cores, Python {platform.python_version()}. Algorithms run as in their papers, with
[our corrections](algorithms.md#corrections-to-the-printed-algorithms) and `refine=False`, unless marked
*refined*, which is the product's default. Most data sets here are not the authors', so a
disagreement may come from the data; each section says what differs. {sum(claim.agrees for claim in claims)}
of {len(claims)} claims agree.

{table(["Claim", "Paper", "Here", "Verdict"], rows)}"""
    return "\n\n".join([head, *(f"## {section.title}\n\n{section.text}" for section in sections)]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.reproduce", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts
    if unknown := set(names) - set(PARTS):
        parser.error(f"no part {', '.join(sorted(unknown))}; choose from {', '.join(PARTS)}")
    sections = []
    for name in names or PARTS:
        section, seconds = timed(PARTS[name])
        sections.append(section)
        print(f"{name}: {seconds:.0f} s", file=sys.stderr)
    if names:
        print(page(sections))
    else:
        (DOCS / "reproduction.md").write_text(page(sections), encoding="utf-8")


main()
