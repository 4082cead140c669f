"""The robust model of `docs/methods.md`: the likelihood and the prior, each formula once."""
