"""What an installer needs: findings of mistakes, the array's calibration, and the survey of the site."""
