"""How bytes reach an instrument, and how each reply is matched to its question."""
