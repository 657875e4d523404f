"""The reasons why a point can have a different name in this release than in an earlier one.

When a correction changes the counts of some points, those points get the setting ``revised``, whose value
is a key of ``_REASONS``. Old and new counts are then never added, and all other points resume.
"""

from collections.abc import Iterable

from experiments._results.record import PLAN, REVISED, Record, Rows, digest

_REASONS = {
    "selection": "a selection of schemes now takes each member's rate as that member has it alone",
    "receiver": "the rate of a binning receiver now has an integer ratio m, as the simulated one has",
    "reuse": "under fading, their plans now come from the search for the bound wherever the code can "
    "solve its equations. Such a plan has the same rate as the earlier one, but may be another",
    PLAN: "the default design now chooses other powers or equations for them",
}


def revised(revision: str | None) -> dict[str, str]:
    """Return the setting that marks a point as changed by this revision, or an empty dict for None."""
    return {REVISED: revision} if revision else {}


def hint_for(rows: Rows) -> str:
    """Return a clause that explains why rows without stored counts may differ from an earlier release's."""
    keys = dict.fromkeys(row[REVISED] for row in rows if REVISED in row)
    return "".join(f"; {_REASONS[key]}" for key in keys)


def _unrevised(record: Record) -> str:
    return digest([record.kind, record.settings | {PLAN: None, REVISED: None}])


def reasons_for(renamed: Iterable[Record], stored: Iterable[Record]) -> list[str]:
    """The reasons why these points are not among the stored ones, as far as they are known."""
    earlier = {_unrevised(record): record for record in stored}
    keys = []
    for record in renamed:
        old, revision = earlier.get(_unrevised(record)), record.settings.get(REVISED)
        if old and old.settings.get(PLAN) != record.settings.get(PLAN):
            keys.append(PLAN)
        if revision and not (old and old.settings.get(REVISED) == revision):
            keys.append(revision)
    return [_REASONS[key] for key in dict.fromkeys(keys)]
