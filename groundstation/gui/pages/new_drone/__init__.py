"""The guide that prepares a new drone for its first throw."""
