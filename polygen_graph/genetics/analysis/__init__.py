"""Questions put to profiles and to scored links."""
