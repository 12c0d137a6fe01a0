"""What a tracker learns of the robot's array from the residuals, and keeps from one track to the next."""
