"""Hot loops: a portable version of each, and tuned ones chosen at import."""
