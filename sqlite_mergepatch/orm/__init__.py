"""What the Django and SQLAlchemy modules share. It imports neither of them."""
