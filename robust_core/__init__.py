"""Minimax-regret design of energy supply plants under uncertain demand."""
