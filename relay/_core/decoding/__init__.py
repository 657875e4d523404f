"""What the core knows of decoders: what a scheme hands to one, and how a user writes one."""
