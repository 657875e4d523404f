"""The paper's rates, and the powers and equations that reach them."""
