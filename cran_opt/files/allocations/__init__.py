"""From the named columns or arrays of an answer to an Allocation."""
