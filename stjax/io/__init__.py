"""Tables, formulas, model notation, configs and saved fits."""
