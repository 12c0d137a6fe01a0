"""The BULT filter, its search, and the Tracker that runs both."""
