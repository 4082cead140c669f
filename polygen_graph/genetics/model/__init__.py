"""The robust model of `docs/models.md`: the likelihood and the prior, each formula once."""
