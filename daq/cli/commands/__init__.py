"""One module for each family of commands, each with a `register(app)`.

A module imports what its commands need inside them, so that `--help` stays quick.
"""
