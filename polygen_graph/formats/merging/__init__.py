"""Plants and records joined to one another and to those that are stored."""
