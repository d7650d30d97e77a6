"""Long-time answers for a chain of constant rates, by elimination. Physics and solvers both use them."""
