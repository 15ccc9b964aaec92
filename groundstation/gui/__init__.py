"""The window. Widgets show state and send intents; the rules live in `station`."""
