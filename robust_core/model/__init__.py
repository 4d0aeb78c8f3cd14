"""Frozen, validated data: what a case is and what a study returns."""
