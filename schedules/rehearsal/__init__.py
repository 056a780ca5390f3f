"""A campaign run many times over in thought, to learn how long it takes and what it can tell."""
