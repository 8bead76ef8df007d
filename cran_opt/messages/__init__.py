"""How the package speaks to its user: errors, notices, and the words and numbers in them."""
