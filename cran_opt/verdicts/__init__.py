"""What results prove: the check of one allocation, and the comparison of several methods."""
