"""The networks beside the paper's channel, each with its schemes."""
