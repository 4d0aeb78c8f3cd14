"""Minimax regret over a few factors that each hold for the whole year, for whatever `problems/` states."""
