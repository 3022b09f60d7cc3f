"""From float ambiguities to integers, and whether to believe them."""
