"""The checkers. They read the market as it was given and import nothing from the search."""
