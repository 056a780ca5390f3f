"""A lab with no hardware: emulated instruments, ageing specimens and a technician."""
