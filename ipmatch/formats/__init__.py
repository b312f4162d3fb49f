"""One file a format, with `source` as the one way in and `saving` as the one way out."""
