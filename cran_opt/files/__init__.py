"""Reading and writing instances, allocations and results."""
