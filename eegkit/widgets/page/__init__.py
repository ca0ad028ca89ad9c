"""What a lesson's page is made of."""
