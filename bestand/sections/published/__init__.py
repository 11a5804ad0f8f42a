"""[published]: figures from elsewhere, such as a paper or another system, set beside ours."""
