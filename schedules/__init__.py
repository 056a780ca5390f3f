"""The campaign as data, the sequencer, test design and allocation."""
