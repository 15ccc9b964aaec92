"""Studies that use the simulator with no link: batches of throws, forecasts, fits, tuning and the paper's sweep."""
