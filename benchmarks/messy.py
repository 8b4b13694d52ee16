"""Read messy folders with no allot.toml, and compare each outcome with the truth behind the folder.

Right: the status is optimal, everyone is placed once in a course that they chose, within the seats and the
supervisors' limits, and the plan's true and stated totals are the optimum that HiGHS finds for the truth.
Asked: no plan, but questions. Their options are searched for the fewest answers that give the right plan.
Refused: no plan and no question. Wrong: any other plan, or a claim that there is none. It fails the run.
"""

import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from benchmarks.harness import is_short, print_header, print_row
from tests.instances.messy import LANGUAGE_SHARES, LAYOUT_SHARES, write_messy
from tests.instances.messy_judge import Verdict, judge

FIRST_SEED = 50_000
"""Faults are looked for, and corrected, on the seeds below this one."""


def main() -> None:
    groups: dict[str, list[Verdict]] = defaultdict(list)
    wrong = []
    for seed in range(FIRST_SEED, FIRST_SEED + (100 if is_short(__doc__) else 1000)):
        with tempfile.TemporaryDirectory() as scratch:
            messy = write_messy(seed, Path(scratch) / "input")
            verdict = judge(messy)
        for trait in ("all", *messy.traits):
            groups[trait].append(verdict)
        if verdict.name == "wrong":
            wrong.append(f"Seed {seed}: {verdict.detail}.")

    columns = ("number", "right", "asked", "then right", "most answers", "refused", "wrong")
    print_header("Messy folders", "folders", *columns)
    for trait in dict.fromkeys(["all", *LAYOUT_SHARES, *LANGUAGE_SHARES, *sorted(groups)]):
        names = Counter(verdict.name for verdict in groups[trait])
        answers = [verdict.num_answers for verdict in groups[trait] if verdict.num_answers]
        asked = (names["asked"], len(answers), max(answers, default=0))
        print_row((trait, names.total(), names["right"], *asked, names["refused"], names["wrong"]))
    sys.exit("\n".join(wrong) or None)


if __name__ == "__main__":
    main()
