"""One self-contained page that says what a result comes to."""
