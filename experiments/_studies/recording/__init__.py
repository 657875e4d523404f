"""Recording the calls of studies as JSON data, and rebuilding the calls from that data."""
