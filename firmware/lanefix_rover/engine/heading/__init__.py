"""The second engine: the baseline from the first antenna to the second. Loaded only with a second receiver."""
