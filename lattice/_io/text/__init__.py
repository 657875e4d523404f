"""Splitting text into the cells of a matrix: one tokenizer, and the layouts that programs put around it."""
