"""Maximum-likelihood fits of a gas to measured shots."""
