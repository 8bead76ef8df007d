"""What a method takes and returns, the registry of methods, and the one way to run them."""
