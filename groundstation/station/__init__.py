"""The live station: its connection, the pre-flight checks and the life of a trial."""
