"""The built-in drivers, one module each."""
