"""Tries a user's own formula on many scenarios, and says what those covered."""
