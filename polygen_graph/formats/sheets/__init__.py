"""From bytes to a grid of clean text, whatever the kind of file."""
