"""Long-time answers for a Markov chain of constant rates, by elimination. Physics and solvers both use them."""
