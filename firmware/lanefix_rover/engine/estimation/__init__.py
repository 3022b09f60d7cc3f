"""The estimator: the update of the ambiguities and the atmosphere, in short steps."""
