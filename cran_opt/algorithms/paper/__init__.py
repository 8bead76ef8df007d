"""The paper's Algorithms 1 to 4 and its two roundings, with the parts that they share."""
