"""Array algorithms that know nothing of geostatistics."""
