"""The onboard module: its C sources, its tables and its Python binding."""
