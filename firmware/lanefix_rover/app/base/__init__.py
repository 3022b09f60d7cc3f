"""The board as a base. A rover loads none of this."""
