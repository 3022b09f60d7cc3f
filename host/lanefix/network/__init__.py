"""A network of reference stations, and the virtual bases made from it."""
