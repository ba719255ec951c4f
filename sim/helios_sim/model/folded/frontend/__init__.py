"""The model of the front end: `ring` keeps the rounds, and `loader` applies each source of weight to them."""
