"""Faults thrown at whole campaigns, and checked against what the emulators really did."""
