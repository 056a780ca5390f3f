"""Links to instruments, their drivers, and emulators of them."""
