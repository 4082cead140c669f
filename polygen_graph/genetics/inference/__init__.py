"""Sampling whole pedigrees under the robust model, and learning its rates."""
