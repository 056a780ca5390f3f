"""Specimens, their custody and their measurements, and the ways in which those arrive."""
