"""Models of a spatial lag and a time lag."""
