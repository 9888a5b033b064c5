"""The ideal store's cost curve with no solver. docs/closed-form.md has the method."""
