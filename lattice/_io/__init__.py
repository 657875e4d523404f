"""Reading arrays and text from files."""
