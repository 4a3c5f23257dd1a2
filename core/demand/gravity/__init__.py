"""Trip distribution by the gravity model."""
