"""Readers for the files that people bring. Each takes the bytes, and a name for its messages."""
