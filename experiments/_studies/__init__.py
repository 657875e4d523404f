"""A file for each study."""
