"""Points, data, the model protocol, parameter domains and errors."""
