"""Closing a table: how far a fit is trusted, and the rules that take over beyond that."""
