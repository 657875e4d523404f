"""The verdicts as the command prints them."""

import textwrap
from collections import Counter

from experiments._results.record import Rows
from experiments._studies.paper.settings import FIXED, JUDGED_SNR_DB, MEAN

_WORDS = {True: "reproduced", False: "not reproduced", None: "too close to call"}
_WIDTH = 110


def _detail(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)


def claims_table(rows: Rows) -> str:
    """The rows of ``reproduce`` as text: each verdict, what each reading finds, and a count."""
    lines = [
        f"Claims are judged from {JUDGED_SNR_DB[0]:g} to {JUDGED_SNR_DB[-1]:g} dB, a range of our choice, "
        "under two readings of the captions:",
        _detail(f"{MEAN}: Gaussian gains with the caption's variances (99.7% intervals)"),
        _detail(f"{FIXED}: each gain equals its standard deviation"),
        "",
    ]
    for row in rows:
        lines.append(f"Figure {row['figure']}, {row['claim']}: {row['verdict']}")
        lines.append(_detail(f"{MEAN}, {_WORDS[row['holds_mean']]}: {row['evidence_mean']}"))
        lines.append(_detail(f"{FIXED}, {_WORDS[row['holds_fixed']]}: {row['evidence_fixed']}"))
        if row["note"]:
            lines.append(_detail(f"note: {row['note']}"))
    count = Counter(row["holds"] for row in rows)
    lines += [
        "",
        f"Of {len(rows)} claims: {count[True]} reproduced under at least one reading, "
        f"{count[None]} too close to call, {count[False]} not reproduced.",
    ]
    return "\n".join(lines) + "\n"
