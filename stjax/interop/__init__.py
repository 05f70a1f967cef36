"""Working with other packages: a scikit-learn regressor, and models of gstat and GSTools."""
