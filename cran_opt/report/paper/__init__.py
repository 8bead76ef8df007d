"""Figs. 1 to 9 of the paper, and the page that shows them."""
