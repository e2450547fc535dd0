"""The results of a life test, and what they show before any fit."""
