"""Starting values, optimizers, standard errors and the result of a fit."""
