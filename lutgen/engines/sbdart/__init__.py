"""SBDART (Ricchiazzi et al. 1998): finding it, writing its decks, running it and reading what it prints."""
