"""Cost curves, and the two ways to trace one: FBS and the closed form."""
