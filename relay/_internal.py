"""All that ``experiments`` uses of this package beyond its public names."""

from relay._link.adaptation import NO_CODE, Ladder
from relay._link.audit import audit_counts, breach_warning, breaches
from relay._link.digits import messages_of, wrong_bits
from relay._link.estimated import links_to_plan_with, simulate_draw
from relay._link.frames import Errors, Sources, chunk_frames, listen, simulate_shared
from relay._link.least_errors.search import DESIGNS, error_rate, fewer_errors, is_prediction_checked
from relay._link.modem.e8 import E8Modem
from relay._link.modem.listening import Decision, ListeningModem
from relay._link.plan import Plan, plan_for
from relay._link.prediction import predictions
from relay._link.rowwise import mixer_of, weighted_sum
from relay._link.setup import Operation, as_operation, paper_optimum, paper_rate, receiver_rate, setup_for
from relay._link.user_arrays import is_built_in
from relay._rates.optimize import check_analytic, decodes_equations, is_within_cut_set
from relay._rates.optimum import choice_columns
from relay._rates.options import MAX_LINK_DB, as_equations, as_modulus, check_choice, link_amplitudes
from relay._rates.paper.alternating import alternate, padded
from relay._rates.paper.exhaustive import exhaustive_step
from relay._rates.two_user.noise import COF
from relay._registry import SchemeLike, as_scheme, scheme_identity, user_names

__all__ = [
    "COF",
    "DESIGNS",
    "MAX_LINK_DB",
    "NO_CODE",
    "Decision",
    "E8Modem",
    "Errors",
    "Ladder",
    "ListeningModem",
    "Operation",
    "Plan",
    "SchemeLike",
    "Sources",
    "alternate",
    "as_equations",
    "as_modulus",
    "as_operation",
    "as_scheme",
    "audit_counts",
    "breach_warning",
    "breaches",
    "check_analytic",
    "check_choice",
    "choice_columns",
    "chunk_frames",
    "decodes_equations",
    "error_rate",
    "exhaustive_step",
    "fewer_errors",
    "is_built_in",
    "is_prediction_checked",
    "is_within_cut_set",
    "link_amplitudes",
    "links_to_plan_with",
    "listen",
    "messages_of",
    "mixer_of",
    "padded",
    "paper_optimum",
    "paper_rate",
    "plan_for",
    "predictions",
    "receiver_rate",
    "scheme_identity",
    "setup_for",
    "simulate_draw",
    "simulate_shared",
    "user_names",
    "weighted_sum",
    "wrong_bits",
]
