"""Questions of practice, which the paper does not ask."""
