"""The paper's Algorithms A and B."""
