"""The search for a plant with stores. docs/method-stores.md explains each step."""
