"""The web console. docs/console.md describes it."""
