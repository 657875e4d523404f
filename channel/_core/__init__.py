"""What every network is made of: its shape, its fading laws, its gains, and the medium."""
