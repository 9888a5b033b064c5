"""Reading a folder as its sources.yaml describes it."""
