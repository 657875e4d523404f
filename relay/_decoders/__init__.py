"""The decoders, which turn a receiver's signals into the messages of all users. Each has one file."""
