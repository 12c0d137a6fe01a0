"""A Kalman filter on a state of named blocks. It knows no radio."""
