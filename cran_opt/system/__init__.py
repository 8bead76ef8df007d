"""What touches the operating system: files written whole, child processes, interrupts and warnings."""
