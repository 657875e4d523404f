"""What schemes are built from, and the loop that sends frames through them."""
