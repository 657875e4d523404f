"""All that ``experiments`` uses of this package beyond its public names and its table of schemes."""

from relay._core.modem.listening import Decision
from relay._core.scenario import Scenario
from relay._marc.paper.exhaustive import rate_by_exhaustion
from relay._networks.link import single_link
from relay._planning.adaptation import Ladder
from relay._rates.analysis import Analysis
from relay._registry import user_names
from relay._simulation import Simulation

__all__ = [
    "Analysis",
    "Decision",
    "Ladder",
    "Scenario",
    "Simulation",
    "rate_by_exhaustion",
    "single_link",
    "user_names",
]
