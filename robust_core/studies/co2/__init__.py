"""The tonnes that a plant emits and saves, and what it costs to emit fewer."""
