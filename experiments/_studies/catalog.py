"""The table of studies."""

import itertools

from experiments._output.report import tables
from experiments._results.record import Rows
from experiments._studies import awgn, ber, gap, link, outage, rates, simulate, throughput
from experiments._studies.shared.study import Study

STUDIES = (
    ber.STUDY,
    throughput.STUDY,
    gap.STUDY,
    awgn.STUDY,
    link.STUDY,
    rates.STUDY,
    outage.STUDY,
    simulate.STUDY,
)


def study_of(kind: str) -> Study:
    """The study that gives rows of this kind."""
    for study in STUDIES:
        if study.kind == kind:
            return study
    raise ValueError(f"results of the kind {kind!r} come from a newer latticesim; upgrade it")


def report(rows: Rows) -> str:
    """Rows of any kinds as tables for people to read."""
    groups = itertools.groupby(rows, lambda row: row["kind"])
    return tables([(study_of(kind), list(group)) for kind, group in groups])
