"""Fits and track records on anyone's table."""
