"""Passports and pedigrees from SQL databases and BrAPI servers."""
