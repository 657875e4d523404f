"""The multiaccess relay channel (MARC) of the paper: its optimizers, and Wyner-Ziv coding."""
