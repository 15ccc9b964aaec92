"""Running an experiment. The window, the terminal and the API all go through this layer."""
