"""The nodes' tools: for any code, in one pass for E8, and with checks for a user's scheme."""
