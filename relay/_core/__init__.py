"""The core that every network shares: scenario, scheme, modem and the loop over frames."""
