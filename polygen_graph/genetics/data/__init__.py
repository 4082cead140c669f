"""A population as arrays: profiles, ploidy, duplicates, and what else is known of each plant."""
