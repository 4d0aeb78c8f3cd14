"""Controls, and the one builder that makes them from the schema."""
