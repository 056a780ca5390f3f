"""An emulator for each built-in driver."""
