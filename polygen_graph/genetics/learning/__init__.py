"""Learning the robust model's rates from a chain's pedigree."""
