"""Lost parents under the robust model: who shares one, whom it came from, and its genotype."""
