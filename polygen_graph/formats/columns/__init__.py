"""What a table's columns mean, and the plants that they describe."""
