"""Questions put to the simulator, with no link: batches of throws, forecasts and the paper's sweep."""
