"""The track record: measure, relate, predict, verify (Gaines et al.)."""
