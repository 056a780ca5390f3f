"""Statistics on arrays: exposure, degradation and life fits, track record, field life."""
