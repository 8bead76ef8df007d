"""An answer from any source as named columns or arrays. Nothing here knows which model it answers."""
