"""One self-contained page of evidence about a controller."""
