"""The tracker: the work of every epoch. It works in arrays that are made once, so that it leaves little garbage."""
