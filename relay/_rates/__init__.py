"""The entry points to analytic rates: for one scheme, for a study, and for one receiver of many users."""
