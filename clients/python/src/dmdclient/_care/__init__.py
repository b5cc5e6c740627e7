"""Light and heat. docs/care.md has the rules."""
