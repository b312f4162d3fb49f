"""Results in words and as HTML."""
