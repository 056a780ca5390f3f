"""The files and the output of `sunsoak design`."""
