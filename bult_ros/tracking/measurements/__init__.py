"""What the filter can be told. Each folder is one measurement, behind the interface of `filter/measurement.py`."""
