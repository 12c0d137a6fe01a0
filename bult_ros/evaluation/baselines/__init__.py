"""The estimators that the tracker is compared with."""
