"""Alarms, and getting them to people."""
