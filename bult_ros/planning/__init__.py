"""What a site will give, before anything is mounted."""
