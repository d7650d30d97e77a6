"""The rate equation for p(N0, t), and the growth equation for its mean."""
